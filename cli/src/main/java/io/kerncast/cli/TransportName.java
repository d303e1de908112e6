package io.kerncast.cli;

import io.kerncast.client.Transport;
import picocli.CommandLine.ITypeConverter;
import picocli.CommandLine.TypeConversionException;

/** Reads the value of {@code --transport}. */
final class TransportName implements ITypeConverter<Transport> {
  @Override
  public Transport convert(String name) {
    return switch (name) {
      case "auto" -> Transport.AUTO;
      case "udp" -> Transport.UDP;
      case "shared-memory" -> Transport.SHARED_MEMORY;
      default -> throw new TypeConversionException("expected auto, udp or shared-memory");
    };
  }
}
