<?xml version="1.0"?>
<!-- `cluster up` fills in the words between at signs, and copies this to etc/hadoop. -->
<configuration>
  <property><name>fs.defaultFS</name><value>hdfs://127.0.0.1:@NAMENODE@</value></property>
  <property><name>hadoop.tmp.dir</name><value>@HOME@/data</value></property>

  <!-- A daemon that is down is reported in seconds. -->
  <property><name>ipc.client.connect.max.retries</name><value>10</value></property>
  <property><name>ipc.client.connect.retry.interval</name><value>200</value></property>

  <!-- java.args overrides these. Other readers, such as Spark, keep the stock classes. -->
  <property><name>local.files</name><value>org.apache.hadoop.fs.LocalFileSystem</value></property>
  <property><name>fs.file.impl</name><value>${local.files}</value></property>
  <property><name>local.context</name><value>org.apache.hadoop.fs.local.LocalFs</value></property>
  <property><name>fs.AbstractFileSystem.file.impl</name><value>${local.context}</value></property>
</configuration>
