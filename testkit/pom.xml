<?xml version="1.0" encoding="UTF-8"?>
<project xmlns="http://maven.apache.org/POM/4.0.0"
    xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"
    xsi:schemaLocation="http://maven.apache.org/POM/4.0.0 https://maven.apache.org/xsd/maven-4.0.0.xsd">
  <modelVersion>4.0.0</modelVersion>
  <parent>
    <groupId>io.arcstore</groupId>
    <artifactId>arcstore-parent</artifactId>
    <version>0.1.0-SNAPSHOT</version>
  </parent>

  <artifactId>arcstore-testkit</artifactId>
  <description>Simulated, faulty and modelled disks and a stepped clock, for tests and tools</description>

  <properties>
    <module.name>io.arcstore.testkit</module.name>
    <arcstore.tool>true</arcstore.tool>
  </properties>

  <dependencies>
    <dependency>
      <groupId>io.arcstore</groupId>
      <artifactId>arcstore-vdev</artifactId>
    </dependency>
    <dependency>
      <groupId>io.arcstore</groupId>
      <artifactId>arcstore-vdev</artifactId>
      <version>${project.version}</version>
      <type>test-jar</type>
      <scope>test</scope>
    </dependency>
  </dependencies>
</project>
