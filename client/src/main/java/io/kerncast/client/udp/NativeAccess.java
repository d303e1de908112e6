package io.kerncast.client.udp;

import java.io.IOException;
import java.lang.reflect.Constructor;
import java.lang.reflect.InvocationTargetException;

/**
 * Reaches the classes that use the foreign function API. They are compiled for Java 22, so the rest
 * of the client, which runs on Java 17, knows them only by name.
 */
public final class NativeAccess {
  private static final int FIRST_JAVA = 22;
  private static final String SOCKET = "io.kerncast.client.udp.linux.LinuxSocket";

  private NativeAccess() {}

  /**
   * Opens sockets with native access where the JDK has it and allows it, and otherwise with NIO.
   */
  public static ClientSocket.Factory fastestSockets() {
    return isAvailable()
        ? address -> create(SOCKET, ClientSocket.class, address)
        : unused -> new NioSocket();
  }

  public static boolean isNative(ClientSocket socket) {
    return socket.getClass().getName().equals(SOCKET);
  }

  private static boolean isAvailable() {
    try {
      return Runtime.version().feature() >= FIRST_JAVA
          && (boolean) Class.forName(SOCKET).getMethod("isAvailable").invoke(null);
    } catch (ReflectiveOperationException strippedFromTheJar) {
      return false;
    }
  }

  /** Calls the only constructor of one of those classes. */
  public static <T> T create(String className, Class<T> type, Object... arguments)
      throws IOException {
    try {
      Constructor<?> constructor = Class.forName(className).getDeclaredConstructors()[0];
      constructor.setAccessible(true);
      return type.cast(constructor.newInstance(arguments));
    } catch (InvocationTargetException e) {
      if (e.getCause() instanceof IOException cause) {
        throw cause;
      }
      throw new IllegalStateException("cannot create " + className, e);
    } catch (ReflectiveOperationException e) {
      throw new LinkageError("the client's jar lacks " + className, e);
    }
  }
}
