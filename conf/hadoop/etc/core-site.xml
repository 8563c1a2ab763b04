<?xml version="1.0"?>
<!-- `cluster up` fills in the words between at signs, and copies this to etc/hadoop. -->
<configuration>
  <property><name>fs.defaultFS</name><value>hdfs://127.0.0.1:@NAMENODE@</value></property>
  <property><name>hadoop.tmp.dir</name><value>@HOME@/data</value></property>

  <!-- A daemon that is down is reported in seconds. -->
  <property><name>ipc.client.connect.max.retries</name><value>10</value></property>
  <property><name>ipc.client.connect.retry.interval</name><value>200</value></property>
</configuration>
