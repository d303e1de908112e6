package io.kerncast.cli;

import io.kerncast.client.wire.TopicName;
import java.util.Optional;
import picocli.CommandLine.ITypeConverter;
import picocli.CommandLine.TypeConversionException;

/** Refuses a bad topic before anything is sent. */
final class TopicArgument implements ITypeConverter<String> {
  @Override
  public String convert(String name) {
    Optional<String> problem = TopicName.problem(name);
    if (problem.isPresent()) {
      throw new TypeConversionException(problem.get());
    }
    return name;
  }
}
