package io.kerncast.edge.access;

import static java.util.Objects.requireNonNullElse;

import io.kerncast.client.wire.TopicFilter;
import io.kerncast.edge.access.TopicAccess.Use;
import io.kerncast.edge.message.MqttTopics;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Optional;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** Who may read and write which topics, from a file in the format of Mosquitto's acl_file. */
public final class AccessRules {
  private enum Access {
    READ,
    WRITE,
    READWRITE,
    DENY;

    boolean grants(Use use) {
      return this == READWRITE || this == (use == Use.READ ? READ : WRITE);
    }
  }

  private record Rule(Access access, String filter) {}

  private static final Pattern PLACEHOLDER = Pattern.compile("%[cu]");

  /** In a client's name, these would let a pattern reach other clients' topics. */
  private static final Pattern UNSAFE = Pattern.compile("[+#/]");

  private final List<Rule> anonymous = new ArrayList<>();
  private final Map<String, List<Rule>> byUser = new HashMap<>();
  private final List<Rule> patterns = new ArrayList<>();

  private AccessRules() {}

  /** One bad line refuses the whole file, since leaving out a denial would grant access. */
  public static AccessRules parse(byte[] content) {
    AccessRules rules = new AccessRules();
    List<Rule> section = rules.anonymous;
    for (TextLines.Line line : TextLines.of(content)) {
      String[] words = line.text().split("[ \t]+", 2);
      check(line.isText(), line, "is not UTF-8");
      check(
          List.of("user", "topic", "pattern").contains(words[0]),
          line,
          "must start with user, topic or pattern");
      check(words.length == 2, line, "has nothing after " + words[0]);
      switch (words[0]) {
        case "user" -> section = rules.byUser.computeIfAbsent(words[1], _ -> new ArrayList<>());
        case "topic" -> section.add(rule(words[1], line));
        default -> rules.patterns.add(rule(words[1], line));
      }
    }
    return rules;
  }

  private static Rule rule(String text, TextLines.Line line) {
    String[] words = text.split("[ \t]+", 2);
    String access = words.length == 1 ? "readwrite" : words[0];
    String filter = words[words.length - 1];
    check(
        access.matches("read|write|readwrite|deny"),
        line,
        "needs read, write, readwrite or deny before its topic");
    check(MqttTopics.isFilter(filter), line, "has a + or # that is out of place");
    return new Rule(Access.valueOf(access.toUpperCase(Locale.ROOT)), filter);
  }

  private static void check(boolean condition, TextLines.Line line, String problem) {
    if (!condition) {
      throw new IllegalArgumentException("line " + line.number() + " " + problem);
    }
  }

  /** The user's own rules decide first, and then the patterns. Within each, a denial wins. */
  public boolean allows(@Nullable String user, String clientId, String topic, Use use) {
    List<Rule> own = user == null ? anonymous : byUser.getOrDefault(user, List.of());
    return decide(own, topic, use)
        .or(() -> decide(patternsFor(user, clientId), topic, use))
        .orElse(false);
  }

  private static Optional<Boolean> decide(List<Rule> rules, String topic, Use use) {
    boolean isGranted = false;
    for (Rule rule : rules) {
      if (TopicFilter.matches(rule.filter(), topic)) {
        if (rule.access() == Access.DENY) {
          return Optional.of(false);
        }
        isGranted |= rule.access().grants(use);
      }
    }
    return isGranted ? Optional.of(true) : Optional.empty();
  }

  private List<Rule> patternsFor(@Nullable String user, String clientId) {
    List<Rule> rules = new ArrayList<>(patterns.size());
    for (Rule pattern : patterns) {
      boolean hasUser = pattern.filter().contains("%u");
      if (hasUser && user == null) {
        continue;
      }
      String name = requireNonNullElse(user, "");
      if ((hasUser && UNSAFE.matcher(name).find())
          || (pattern.filter().contains("%c") && UNSAFE.matcher(clientId).find())) {
        return List.of();
      }
      String filter =
          PLACEHOLDER
              .matcher(pattern.filter())
              .replaceAll(
                  found -> Matcher.quoteReplacement(found.group().equals("%c") ? clientId : name));
      rules.add(new Rule(pattern.access(), filter));
    }
    return rules;
  }
}
