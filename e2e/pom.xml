<?xml version="1.0" encoding="UTF-8"?>
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>
  <parent>
    <groupId>io.kerncast</groupId>
    <artifactId>kerncast</artifactId>
    <version>0.1.0</version>
  </parent>
  <artifactId>kerncast-e2e</artifactId>

  <properties>
    <kerncast.home>${project.basedir}/../dist</kerncast.home>
  </properties>

  <dependencies>
    <dependency>
      <groupId>io.kerncast</groupId>
      <artifactId>kerncast-bench</artifactId>
      <version>${project.version}</version>
    </dependency>
    <dependency>
      <groupId>org.awaitility</groupId>
      <artifactId>awaitility</artifactId>
      <scope>test</scope>
    </dependency>
  </dependencies>

  <build>
    <plugins>
      <plugin>
        <artifactId>maven-dependency-plugin</artifactId>
      </plugin>
      <plugin>
        <artifactId>maven-surefire-plugin</artifactId>
        <configuration>
          <!-- Manifests and the chart are named as the README names them. -->
          <workingDirectory>${project.basedir}/..</workingDirectory>
          <systemPropertyVariables>
            <kerncast.home>${kerncast.home}</kerncast.home>
          </systemPropertyVariables>
          <excludes>
            <!-- `make e2e` asks for these by name, once it has a cluster. -->
            <exclude>io/kerncast/e2e/cluster/**</exclude>
          </excludes>
        </configuration>
      </plugin>
    </plugins>
  </build>
</project>
