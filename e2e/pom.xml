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
      <artifactId>kerncast-lab</artifactId>
      <version>${project.version}</version>
    </dependency>
    <dependency>
      <groupId>io.kerncast</groupId>
      <artifactId>kerncast-client</artifactId>
      <version>${project.version}</version>
    </dependency>
    <dependency>
      <groupId>io.kerncast</groupId>
      <artifactId>kerncast-bench</artifactId>
      <version>${project.version}</version>
      <scope>test</scope>
    </dependency>
    <dependency>
      <groupId>org.awaitility</groupId>
      <artifactId>awaitility</artifactId>
      <scope>test</scope>
    </dependency>
    <dependency>
      <groupId>com.fasterxml.jackson.dataformat</groupId>
      <artifactId>jackson-dataformat-yaml</artifactId>
      <scope>test</scope>
    </dependency>
    <dependency>
      <groupId>org.junit.platform</groupId>
      <artifactId>junit-platform-suite</artifactId>
      <scope>test</scope>
    </dependency>
    <dependency>
      <groupId>org.jgroups</groupId>
      <artifactId>jgroups</artifactId>
      <version>5.4.8.Final</version>
      <scope>test</scope>
    </dependency>
    <dependency>
      <groupId>com.tngtech.archunit</groupId>
      <artifactId>archunit</artifactId>
      <version>1.5.1</version>
      <scope>test</scope>
    </dependency>
    <dependency>
      <groupId>org.eclipse.paho</groupId>
      <artifactId>org.eclipse.paho.client.mqttv3</artifactId>
      <version>1.2.5</version>
      <scope>test</scope>
    </dependency>
    <dependency>
      <groupId>org.eclipse.paho</groupId>
      <artifactId>org.eclipse.paho.mqttv5.client</artifactId>
      <version>1.2.5</version>
      <scope>test</scope>
    </dependency>
    <dependency>
      <groupId>com.hivemq</groupId>
      <artifactId>hivemq-mqtt-client</artifactId>
      <version>1.3.17</version>
      <scope>test</scope>
    </dependency>
    <dependency>
      <groupId>com.github.siom79.japicmp</groupId>
      <artifactId>japicmp</artifactId>
      <version>0.27.0</version>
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
            <id>stand-in-programs</id>
            <phase>process-test-classes</phase>
            <goals>
              <goal>exec</goal>
            </goals>
            <configuration>
              <executable>make</executable>
              <arguments>
                <argument>--silent</argument>
                <argument>--directory=src/test/c</argument>
                <argument>--file=../../../../bpf/src/main/c/Makefile</argument>
                <argument>CLANG=${clang}</argument>
                <argument>OUT=../../../target/test-classes/io/kerncast/bpf</argument>
              </arguments>
            </configuration>
          </execution>
        </executions>
      </plugin>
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
            <!-- Maven drops a value that is only this placeholder, before surefire can fill it in. -->
            <kerncast.fork>fork${surefire.forkNumber}</kerncast.fork>
          </systemPropertyVariables>
          <excludes>
            <!-- `make e2e` asks for these by name, once it has a cluster. -->
            <exclude>io/kerncast/e2e/cluster/**</exclude>
            <!-- And `make test-linux-6.1` for these, which need its kernel. -->
            <exclude>**/*GuestTest*</exclude>
            <!-- And `make test-linux-6.12` for these, which boot a guest. -->
            <exclude>io/kerncast/e2e/virtio/**</exclude>
          </excludes>
        </configuration>
      </plugin>
    </plugins>
  </build>

  <profiles>
    <profile>
      <!-- `make test`: most classes side by side in forkCount JVMs, and then the others alone. -->
      <id>namespace-tests</id>
      <properties>
        <!-- These pin or saturate CPUs, race a slow link, measure memory, or need the CPUs' backlogs to drain in time. -->
        <tests.alone>**/BurstTest.java, **/JavaClientTest.java, **/SoakTest.java, **/MetricsTest.java, **/OverflowQueueTest.java</tests.alone>
        <tests.benchmarks>**/Benchmarks*Test.java</tests.benchmarks>
        <!-- The twin of dist/ that .ci/quick/make makes. -->
        <quick.home>${project.basedir}/../target/quick-dist</quick.home>
      </properties>
      <build>
        <plugins>
          <plugin>
            <artifactId>maven-surefire-plugin</artifactId>
            <configuration>
              <skipTests>false</skipTests>
            </configuration>
            <executions>
              <execution>
                <id>default-test</id>
                <configuration>
                  <excludes combine.children="append">
                    <exclude>${tests.alone}</exclude>
                    <exclude>${tests.benchmarks}</exclude>
                  </excludes>
                  <!-- These tests' own code does not repay the optimizing compiler. -->
                  <argLine>--enable-native-access=ALL-UNNAMED -XX:TieredStopAtLevel=1 -XX:+UseSerialGC</argLine>
                  <!-- The long classes, of mqtt and mesh, then start first. -->
                  <runOrder>reversealphabetical</runOrder>
                  <systemPropertyVariables>
                    <kerncast.home>${quick.home}</kerncast.home>
                  </systemPropertyVariables>
                </configuration>
              </execution>
              <execution>
                <!-- These pin CPUs too, but check no speed. -->
                <id>benchmarks</id>
                <goals>
                  <goal>test</goal>
                </goals>
                <configuration>
                  <forkCount>1</forkCount>
                  <includes>
                    <include>${tests.benchmarks}</include>
                  </includes>
                  <systemPropertyVariables>
                    <kerncast.home>${quick.home}</kerncast.home>
                  </systemPropertyVariables>
                </configuration>
              </execution>
              <execution>
                <id>alone</id>
                <goals>
                  <goal>test</goal>
                </goals>
                <configuration>
                  <forkCount>1</forkCount>
                  <includes>
                    <include>${tests.alone}</include>
                  </includes>
                </configuration>
              </execution>
            </executions>
          </plugin>
        </plugins>
      </build>
    </profile>
  </profiles>
</project>
