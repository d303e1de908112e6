package io.kerncast.edge.store;

import static java.nio.file.StandardOpenOption.READ;
import static java.util.Objects.requireNonNull;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.AccessDeniedException;
import java.nio.file.FileAlreadyExistsException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.EnumMap;
import java.util.Map;
import java.util.function.BiConsumer;
import org.h2.mvstore.DataUtils;
import org.h2.mvstore.MVMap;
import org.h2.mvstore.MVStore;
import org.h2.mvstore.MVStoreException;
import org.h2.mvstore.type.ByteArrayDataType;
import org.h2.mvstore.type.StringDataType;
import org.jspecify.annotations.Nullable;

/** The state file, {@code edge.mv}: an H2 MVStore with one map for each table. */
final class StoreFile implements Storage, AutoCloseable {
  static final String NAME = "edge.mv";
  static final int FORMAT = 1;

  private static final int BATCHES_PER_COMPACTION = 16;
  private static final int MIN_FILL_PERCENT = 50;
  private static final int COMPACTION_BYTES = 1 << 20;

  private final MVStore store;
  private final Map<StoreTable, MVMap<String, byte[]>> maps = new EnumMap<>(StoreTable.class);
  private long batches;
  private long writtenBytes;

  private StoreFile(MVStore store) throws IOException {
    this.store = store;
    if (store.getStoreVersion() > FORMAT) {
      String cause = "a later release wrote it, in format " + store.getStoreVersion();
      store.closeImmediately();
      throw new IOException(cause);
    }
    store.setStoreVersion(FORMAT);
    // MVStore delays reusing space in case writes are not yet durable, but each commit is synced.
    store.setRetentionTime(0);
    for (StoreTable table : StoreTable.values()) {
      maps.put(
          table,
          store.openMap(
              table.name(),
              new MVMap.Builder<String, byte[]>()
                  .keyType(StringDataType.INSTANCE)
                  .valueType(ByteArrayDataType.INSTANCE)));
    }
    write(Map.of());
  }

  static StoreFile open(Path folder) throws IOException {
    Path file = folder.toAbsolutePath().resolve(NAME);
    try {
      Files.createDirectories(folder);
      // MVStore would silently open such a file read-only.
      if (!Files.isWritable(Files.exists(file) ? file : folder)) {
        throw new AccessDeniedException(file.toString());
      }
      StoreFile opened =
          new StoreFile(
              new MVStore.Builder()
                  .fileName(file.toString())
                  .cacheSize(4)
                  // Without both settings, MVStore would commit part of a large batch.
                  .autoCommitDisabled()
                  .autoCommitBufferSize(0)
                  .open());
      try (FileChannel entries = FileChannel.open(folder, READ)) {
        entries.force(true);
      }
      return opened;
    } catch (IOException | MVStoreException e) {
      throw new IOException("cannot use " + file + ": " + cause(e), e);
    }
  }

  static String cause(Exception error) {
    return switch (error) {
      case AccessDeniedException _ -> "it is not writable";
      case FileAlreadyExistsException e -> e.getFile() + " is not a folder";
      case MVStoreException e when e.getErrorCode() == DataUtils.ERROR_FILE_LOCKED ->
          "another edge has it open";
      case MVStoreException e when e.getCause() instanceof Exception inner ->
          inner.getMessage() == null ? "it is damaged: " + e.getMessage() : cause(inner);
      default -> String.valueOf(error.getMessage());
    };
  }

  @Override
  public void read(StoreTable table, BiConsumer<String, ByteBuffer> reader) {
    map(table).forEach((key, value) -> reader.accept(key, ByteBuffer.wrap(value)));
  }

  @Override
  public void write(Map<TableKey, byte @Nullable []> batch) {
    batch.forEach(
        (key, value) -> {
          if (value == null) {
            map(key.table()).remove(key.name());
          } else {
            map(key.table()).put(key.name(), value);
          }
        });
    writtenBytes += store.getUnsavedMemory();
    // One live page prevents the reuse of its whole chunk, so move such pages into this commit.
    if (++batches % BATCHES_PER_COMPACTION == 0 || writtenBytes > COMPACTION_BYTES) {
      store.compact(MIN_FILL_PERCENT, COMPACTION_BYTES);
      writtenBytes = 0;
    }
    store.commit();
    store.sync();
  }

  private MVMap<String, byte[]> map(StoreTable table) {
    return requireNonNull(maps.get(table));
  }

  @Override
  public void close() {
    store.close();
  }
}
