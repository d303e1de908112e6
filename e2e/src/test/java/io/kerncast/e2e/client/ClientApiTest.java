package io.kerncast.e2e.client;

import static java.util.stream.Collectors.toCollection;
import static org.assertj.core.api.Assertions.assertThat;

import japicmp.cmp.JApiCmpArchive;
import japicmp.cmp.JarArchiveComparator;
import japicmp.cmp.JarArchiveComparatorOptions;
import japicmp.config.Options;
import japicmp.model.AccessModifier;
import japicmp.model.JApiChangeStatus;
import japicmp.model.JApiClass;
import japicmp.output.OutputFilter;
import japicmp.output.stdout.StdoutOutputGenerator;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.regex.Pattern;
import org.junit.jupiter.api.Test;

/** Checks that programs written for the released client still compile and link with this one. */
class ClientApiTest {
  /** The classes that docs/client.md calls API. */
  private static final Pattern API =
      Pattern.compile("io\\.kerncast\\.client\\.([^.]+|wire\\.Verb)");

  private static JApiCmpArchive clientJar(String distProperty) {
    String dist = Objects.requireNonNull(System.getProperty(distProperty), distProperty);
    Path jar = Path.of(dist, "lib", "cli", "kerncast-client.jar");
    assertThat(jar).isRegularFile();
    return new JApiCmpArchive(jar.toFile(), distProperty);
  }

  @Test
  void theApiIsBinaryAndSourceCompatibleWithTheRelease() {
    List<JApiClass> api =
        new JarArchiveComparator(new JarArchiveComparatorOptions())
            .compare(clientJar("kerncast.release"), clientJar("kerncast.home")).stream()
                .filter(each -> API.matcher(each.getFullyQualifiedName()).matches())
                .collect(toCollection(ArrayList::new));
    // The comparison includes package-private classes and members, which may change.
    Options visible = Options.newDefault();
    visible.setAccessModifier(AccessModifier.PROTECTED);
    new OutputFilter(visible).filter(api);
    assertThat(api)
        .filteredOn(each -> each.getChangeStatus() != JApiChangeStatus.NEW)
        .map(JApiClass::getFullyQualifiedName)
        .contains("io.kerncast.client.KerncastClient", "io.kerncast.client.wire.Verb");

    List<JApiClass> broken =
        api.stream()
            .filter(each -> !each.isBinaryCompatible() || !each.isSourceCompatible())
            .toList();
    assertThat(broken).withFailMessage(() -> describe(broken)).isEmpty();
  }

  private static String describe(List<JApiClass> broken) {
    Options options = Options.newDefault();
    options.setOutputOnlyModifications(true);
    return "The client's API is incompatible with the release (! binary, * source):\n"
        + new StdoutOutputGenerator(options, new ArrayList<>(broken)).generate();
  }
}
