package io.kerncast.edge.store;

import static java.util.concurrent.TimeUnit.SECONDS;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.kerncast.edge.store.Storage.TableKey;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.LinkedBlockingQueue;
import org.h2.mvstore.MVStore;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class StoreTest {
  @TempDir Path folder;

  @Test
  void aTaskWaitsForTheChangesBeforeItAndForNoLaterOnes() throws Exception {
    BlockingQueue<Runnable> loop = new LinkedBlockingQueue<>();
    Store store = Store.open(folder, loop::add, _ -> {});
    List<String> done = new ArrayList<>();
    store.whenStored(() -> done.add("at once"));
    store.put(StoreTable.RETAINED, "a", new byte[1]);
    store.whenStored(() -> done.add("a"));
    loop.remove().run();
    store.whenStored(() -> done.add("a too"));
    store.put(StoreTable.RETAINED, "b", new byte[1]);
    store.whenStored(() -> done.add("b"));
    assertThat(done).containsExactly("at once");
    loop.poll(30, SECONDS).run();
    assertThat(done).containsExactly("at once", "a", "a too");
    loop.poll(30, SECONDS).run();
    assertThat(done).endsWith("b");
  }

  /** Each batch leaves a small record behind, which must not keep the rest of its space in use. */
  @Test
  void theFileStaysNearTheSizeOfWhatItHolds() throws IOException {
    try (StoreFile file = StoreFile.open(folder)) {
      for (int i = 0; i < 1000; i++) {
        Map<TableKey, byte[]> batch = new HashMap<>();
        batch.put(new TableKey(StoreTable.MESSAGES, "%08d".formatted(i)), new byte[100_000]);
        batch.put(new TableKey(StoreTable.MESSAGES, "%08d".formatted(i - 3)), null);
        batch.put(
            new TableKey(StoreTable.RETAINED, "%08d".formatted(i * 7919 % 1000)), new byte[2000]);
        file.write(batch);
      }
      assertThat(Files.size(folder.resolve(StoreFile.NAME))).isLessThan(12 << 20);
    }
    try (StoreFile file = StoreFile.open(folder)) {
      List<String> keys = new ArrayList<>();
      file.read(StoreTable.MESSAGES, (key, _) -> keys.add(key));
      assertThat(keys).containsExactly("00000997", "00000998", "00000999");
    }
  }

  @Test
  void aFileInPlaceOfTheFolderIsRefused() throws IOException {
    Path file = Files.createFile(folder.resolve("file"));

    assertThatThrownBy(() -> StoreFile.open(file))
        .isInstanceOf(IOException.class)
        .hasMessageEndingWith(file + " is not a folder");
  }

  @Test
  void aLaterFormatIsRefusedAndLeftAsItIs() throws IOException {
    Path path = folder.resolve(StoreFile.NAME);
    try (MVStore later = MVStore.open(path.toString())) {
      later.setStoreVersion(StoreFile.FORMAT + 1);
    }
    byte[] before = Files.readAllBytes(path);
    assertThatThrownBy(() -> StoreFile.open(folder)).hasMessageEndingWith("in format 2");
    assertThat(path).hasBinaryContent(before);
  }

  @Test
  void aFileOfAnotherKindIsRefusedAndLeftAsItIs() throws IOException {
    Path path = Files.writeString(folder.resolve(StoreFile.NAME), "text\n".repeat(5000));
    assertThatThrownBy(() -> StoreFile.open(folder)).hasMessageContainingAll("edge.mv", "corrupt");
    assertThat(path).hasContent("text\n".repeat(5000));
  }
}
