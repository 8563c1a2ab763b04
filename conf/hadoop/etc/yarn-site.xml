<?xml version="1.0"?>
<!-- `cluster up` fills in the words between at signs, and copies this to etc/hadoop. -->
<configuration>
  <!-- Port 0 is any free port. -->
  <property><name>yarn.resourcemanager.hostname</name><value>127.0.0.1</value></property>
  <property>
    <name>yarn.resourcemanager.address</name>
    <value>127.0.0.1:@RESOURCEMANAGER@</value>
  </property>
  <property>
    <name>yarn.resourcemanager.scheduler.address</name>
    <value>127.0.0.1:@SCHEDULER@</value>
  </property>
  <property>
    <name>yarn.resourcemanager.resource-tracker.address</name>
    <value>127.0.0.1:@TRACKER@</value>
  </property>
  <property><name>yarn.resourcemanager.admin.address</name><value>127.0.0.1:0</value></property>
  <property>
    <name>yarn.resourcemanager.webapp.address</name>
    <value>127.0.0.1:@RESOURCEMANAGER_WEB@</value>
  </property>
  <property><name>yarn.nodemanager.hostname</name><value>127.0.0.1</value></property>
  <property><name>yarn.nodemanager.address</name><value>127.0.0.1:0</value></property>
  <property><name>yarn.nodemanager.localizer.address</name><value>127.0.0.1:0</value></property>
  <property><name>yarn.nodemanager.webapp.address</name><value>127.0.0.1:0</value></property>

  <!-- Containers. Their logs are where mrjob looks for a failed task's error. -->
  <property><name>yarn.nodemanager.aux-services</name><value>mapreduce_shuffle</value></property>
  <property><name>yarn.nodemanager.log-dirs</name><value>@HOME@/logs/userlogs</value></property>
  <property>
    <name>yarn.nodemanager.env-whitelist</name>
    <value>JAVA_HOME,HADOOP_HOME,HADOOP_CONF_DIR,PATH,LANG</value>
  </property>
  <!-- A container starts with the shell's own PATH, which would lead to the system's Python. -->
  <property>
    <name>yarn.nodemanager.force.path</name>
    <value>@HOME@/python/bin:/usr/bin:/bin</value>
  </property>
  <property>
    <name>yarn.nodemanager.localizer.cache.target-size-mb</name>
    <value>2048</value>
  </property>

  <!-- Memory only counts out slots here. Nothing polices it. -->
  <property><name>yarn.nodemanager.resource.memory-mb</name><value>16384</value></property>
  <property><name>yarn.nodemanager.pmem-check-enabled</name><value>false</value></property>
  <property><name>yarn.nodemanager.vmem-check-enabled</name><value>false</value></property>
  <property><name>yarn.nodemanager.container-monitor.enabled</name><value>false</value></property>
  <property>
    <name>yarn.nodemanager.disk-health-checker.max-disk-utilization-per-disk-percentage</name>
    <value>100</value>
  </property>

  <!-- Containers are handed out on heartbeats, so a job waits for several of them. -->
  <property>
    <name>yarn.resourcemanager.nodemanagers.heartbeat-interval-ms</name>
    <value>100</value>
  </property>
  <property>
    <name>yarn.client.application-client-protocol.poll-interval-ms</name>
    <value>20</value>
  </property>
  <property><name>yarn.resourcemanager.connect.retry-interval.ms</name><value>250</value></property>
  <property><name>yarn.resourcemanager.connect.max-wait.ms</name><value>10000</value></property>
</configuration>
