<?xml version="1.0" encoding="UTF-8"?>
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>
  <parent>
    <groupId>io.kerncast</groupId>
    <artifactId>kerncast</artifactId>
    <version>0.1.0</version>
  </parent>
  <artifactId>kerncast-bpf</artifactId>

  <properties>
    <clang>clang-19</clang>
  </properties>

  <dependencies>
    <dependency>
      <groupId>me.bechberger</groupId>
      <artifactId>rawbpf</artifactId>
      <version>0.1.6</version>
    </dependency>
    <dependency>
      <groupId>net.jqwik</groupId>
      <artifactId>jqwik</artifactId>
      <version>1.9.3</version>
      <scope>test</scope>
    </dependency>
  </dependencies>

  <build>
    <plugins>
      <plugin>
        <groupId>org.codehaus.mojo</groupId>
        <artifactId>exec-maven-plugin</artifactId>
        <executions>
          <execution>
            <id>bpf-objects</id>
            <phase>process-classes</phase>
            <goals>
              <goal>exec</goal>
            </goals>
            <configuration>
              <executable>make</executable>
              <arguments>
                <argument>--silent</argument>
                <argument>--directory=src/main/c</argument>
                <argument>CLANG=${clang}</argument>
                <argument>OUT=../../../target/classes/io/kerncast/bpf</argument>
              </arguments>
            </configuration>
          </execution>
        </executions>
      </plugin>
    </plugins>
  </build>
</project>
