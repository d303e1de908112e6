package io.kerncast.cli;

import io.kerncast.client.wire.TopicFilter;
import io.kerncast.client.wire.TopicName;
import java.util.Optional;
import picocli.CommandLine.ITypeConverter;
import picocli.CommandLine.TypeConversionException;

/** Converters that refuse a bad topic on the command line, before anything is sent. */
final class TopicArgument {
  private TopicArgument() {}

  static final class ToPublish implements ITypeConverter<String> {
    @Override
    public String convert(String label) {
      return requireValid(TopicName.labelProblem(label), label);
    }
  }

  static final class ToSubscribe implements ITypeConverter<String> {
    @Override
    public String convert(String filter) {
      return requireValid(TopicFilter.problem(filter), filter);
    }
  }

  private static String requireValid(Optional<String> problem, String text) {
    if (problem.isPresent()) {
      throw new TypeConversionException(problem.get());
    }
    return text;
  }
}
