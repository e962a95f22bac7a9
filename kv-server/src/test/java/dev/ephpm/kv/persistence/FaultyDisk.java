package dev.ephpm.kv.persistence;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.atomic.AtomicInteger;

/** Real files on a disk that can fill up, fail to sync, hang, and lose power. */
final class FaultyDisk implements OutputFile.Disk {
  volatile boolean full;
  volatile boolean fullForSnapshots;
  volatile boolean failingSyncs;
  volatile CountDownLatch syncsWaitFor = new CountDownLatch(0);
  final AtomicInteger syncsBegun = new AtomicInteger();

  private final Map<String, Long> syncedLengths = new ConcurrentHashMap<>();

  @Override
  public OutputFile open(Path path) throws IOException {
    String name = path.getFileName().toString().replace(".tmp", "");
    return new OutputFile(path) {
      @Override
      void write(byte[] bytes, int offset, int count) throws IOException {
        boolean refused = full || (fullForSnapshots && name.startsWith("snapshot"));
        super.write(bytes, offset, refused ? count / 2 : count);
        if (refused) {
          throw new IOException("No space left on device");
        }
      }

      @Override
      void sync() throws IOException {
        long length = length();
        syncsBegun.incrementAndGet();
        try {
          syncsWaitFor.await();
        } catch (InterruptedException e) {
          throw new IOException(e);
        }
        if (failingSyncs) {
          throw new IOException("Input/output error");
        }
        syncedLengths.put(name, length);
      }
    };
  }

  /** Copies the directory without any byte that was not synced. */
  Path afterPowerLoss(Path directory, Path copy) throws IOException {
    Map<String, Long> lengths = Map.copyOf(syncedLengths);
    DataFiles.copy(directory, copy);
    for (Map.Entry<String, Long> file : lengths.entrySet()) {
      if (Files.exists(copy.resolve(file.getKey()))) {
        DataFiles.cut(copy.resolve(file.getKey()), file.getValue());
      }
    }
    return copy;
  }
}
