<?xml version="1.0" encoding="UTF-8"?>
<project xmlns="http://maven.apache.org/POM/4.0.0"
    xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"
    xsi:schemaLocation="http://maven.apache.org/POM/4.0.0 https://maven.apache.org/xsd/maven-4.0.0.xsd">
  <modelVersion>4.0.0</modelVersion>
  <parent>
    <groupId>io.arcstore</groupId>
    <artifactId>arcstore-parent</artifactId>
    <version>0.1.0-SNAPSHOT</version>
    <relativePath>../../pom.xml</relativePath>
  </parent>

  <artifactId>arcstore-ignite</artifactId>
  <description>Apache Ignite's partition files on arcstore</description>

  <properties>
    <!-- An automatic module: Ignite's jars share packages, so no descriptor can require them. -->
    <module.name>io.arcstore.ignite</module.name>
    <argLine>@jvm.options</argLine>
  </properties>

  <dependencies>
    <dependency>
      <groupId>io.arcstore</groupId>
      <artifactId>arcstore-pool</artifactId>
    </dependency>
    <!-- The hook lies in one of Ignite's internal packages, so the version is exact. -->
    <dependency>
      <groupId>org.apache.ignite</groupId>
      <artifactId>ignite-core</artifactId>
      <version>2.18.0</version>
    </dependency>
  </dependencies>
</project>
