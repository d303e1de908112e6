package io.kerncast.bench.psmark;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.nio.charset.Charset;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.SplittableRandom;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class WorkloadFileTest {
  private static final String HEADER =
      "workload,device,count,period_ms,payload_mean_bytes,payload_variance,check_period_ms,disconnect_chance,reconnect_chance\n";

  /** The paper's table II. */
  @ParameterizedTest
  @CsvSource({"city, 541, 109", "factory, 40, 590", "healthcare, 24, 5", "home, 20, 148"})
  void theBuiltInWorkloadsHaveThePapersTotals(String name, int devices, long perSecond) {
    List<DeviceType> types = WorkloadFile.builtIn().get(name);
    assertThat(types.stream().mapToInt(DeviceType::count).sum()).isEqualTo(devices);
    assertThat(types.stream().mapToDouble(type -> type.count() * 1000 / type.periodMillis()).sum())
        .isBetween(perSecond - 1.0, perSecond + 1.0);
  }

  @ParameterizedTest
  @ValueSource(
      strings = {"UTF-8", "UTF-16LE", "UTF-16BE", "x-UTF-16LE-BOM", "UTF-16", "windows-1252"})
  void aSpreadsheetsFileIsRead(Charset charset, @TempDir Path folder) throws Exception {
    String text =
        "sep=;\r\n\"# a comment; quoted\";;\r\n"
            + HEADER.replace(',', ';').replace("period_ms;p", "Period ms;p").replace("\n", "\r\n")
            + "w; \"é;b\";2;10;1e2;4;500;0,125;.5\r\n;;;\r\n";
    assertThat(WorkloadFile.read(Files.writeString(folder.resolve("f"), text, charset)))
        .isEqualTo(Map.of("w", List.of(new DeviceType(2, 10, 100, 4, 500, 0.125, 0.5))));
  }

  @Test
  void aByteOrderMarkIsSkipped() {
    String text = HEADER + "w,d,2,1.500,100,4,500,0,0";
    assertThat(WorkloadFile.parse("f", "\uFEFF" + text))
        .isEqualTo(Map.of("w", List.of(new DeviceType(2, 1.5, 100, 4, 500, 0, 0))));
  }

  @ParameterizedTest
  @ValueSource(strings = {"1.500", "1,500"})
  void aMarkThatMayBeForThousandsIsNotGuessedAt(String period) {
    String text = HEADER.replace(',', ';') + "w;d;2;" + period + ";100;4;500;0;0";
    assertThatThrownBy(() -> WorkloadFile.parse("f", text))
        .hasMessageStartingWith("f, line 2: period_ms is \"" + period + "\", whose mark");
  }

  @Test
  void aMisspeltColumnAndAnOversizedFileAreNamed(@TempDir Path folder) throws Exception {
    assertThatThrownBy(() -> WorkloadFile.parse("f", HEADER.replace("count", "cuont\033")))
        .hasMessageStartingWith("f, line 1: the header lacks count and has \"cuont?\"");
    Path large = Files.write(folder.resolve("f"), new byte[(1 << 20) + 1]);
    assertThatThrownBy(() -> WorkloadFile.read(large)).hasMessageEndingWith("larger than 1 MiB");
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      value = {
        "w,d,2,10,100,4,500,0.1 | it has 8 fields",
        "w,\"two | a quote is not closed",
        "w,d,2.5,10,100,4,500,0,0 | count must be a whole number",
        "w,d,2,0,100,4,500,0,0 | period_ms must be",
        "w,d,2,10,NaN,4,500,0,0 | payload_mean_bytes must be",
        "w,d,2,10,100,4,500,20,0 | disconnect_chance must be a number from 0 to 1",
        "<w>,d,2,10,100,4,500,0,0 | a workload"
      })
  void aBadRowIsNamed(String row, String cause) {
    assertThatThrownBy(() -> WorkloadFile.parse("f", HEADER + row))
        .hasMessageStartingWith("f, line 2: " + cause);
  }

  @Test
  void aDevicePublishesForTheShareOfTimeThatItIsConnected() {
    DeviceSchedule schedule =
        new DeviceSchedule(new DeviceType(1, 10, 100, 0, 10, 0.2, 0.5), new SplittableRandom(1));
    long publishes =
        Stream.generate(schedule::next)
            .limit(140_000)
            .filter(DeviceSchedule.DeviceEvent.PUBLISH::equals)
            .count();
    assertThat(publishes).isBetween(49_000L, 51_000L);
  }
}
