<?xml version="1.0"?>
<!-- `cluster up` fills in the words between at signs, and copies this to etc/hadoop. -->
<configuration>
  <property><name>dfs.replication</name><value>1</value></property>

  <!-- Port 0 is any free port. -->
  <property><name>dfs.namenode.http-address</name><value>127.0.0.1:@NAMENODE_WEB@</value></property>
  <property><name>dfs.datanode.hostname</name><value>127.0.0.1</value></property>
  <property><name>dfs.datanode.address</name><value>127.0.0.1:0</value></property>
  <property><name>dfs.datanode.ipc.address</name><value>127.0.0.1:0</value></property>
  <property><name>dfs.datanode.http.address</name><value>127.0.0.1:0</value></property>

  <!-- Be writable as soon as the one data node has reported. -->
  <property><name>dfs.namenode.safemode.extension</name><value>0</value></property>
  <property><name>dfs.namenode.safemode.min.datanodes</name><value>1</value></property>
  <property><name>dfs.heartbeat.interval</name><value>1</value></property>
  <property><name>dfs.namenode.redundancy.considerLoad</name><value>false</value></property>

  <!-- Closing a file otherwise sleeps for 400 ms whenever the data node's report comes second. -->
  <property>
    <name>dfs.client.block.write.locateFollowingBlock.initial.delay.ms</name>
    <value>5</value>
  </property>
  <property>
    <name>dfs.client.block.write.locateFollowingBlock.retries</name>
    <value>14</value>
  </property>
</configuration>
