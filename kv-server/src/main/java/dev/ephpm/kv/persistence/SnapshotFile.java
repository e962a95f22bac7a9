package dev.ephpm.kv.persistence;

import dev.ephpm.kv.store.ByteSink;
import java.io.IOException;
import java.nio.file.Path;

/** A snapshot that is being written. It has a draft's name until it is whole. */
final class SnapshotFile {
  private static final int WRITE_BYTES = 96 << 10;

  /** Syncing as it goes keeps the journal's syncs from queueing behind a whole snapshot. */
  private static final int SYNC_BYTES = 16 << 20;

  private static final int CHECK_BYTES = 1 << 20;

  /** A snapshot gives up before it takes the journal's last room. */
  private static final int RESERVED_BYTES = 2 << 20;

  private final DataDirectory directory;
  private final Path path;
  private final int tag;
  private final OutputFile file;
  private final ByteSink buffer = new ByteSink();
  private int blockStart = -1;
  private long blockPosition;
  private long checkedLength;
  private long syncedLength;

  /** Takes the position at which the generation's journal starts. */
  SnapshotFile(DataDirectory directory, long generation, long start) throws IOException {
    FileHeader header = FileHeader.fresh(FileHeader.SNAPSHOT, generation, start);
    this.directory = directory;
    this.path = directory.snapshot(generation);
    this.tag = header.tag();
    this.file = directory.draft(path, header);
  }

  /** Adds a group that is to be replayed at this position, which never decreases. */
  void add(long position, byte[] group, int offset, int length) throws IOException {
    if (blockStart < 0 || position != blockPosition) {
      beginBlock(position);
    }
    buffer.writeSized(group, offset, length);
    if (buffer.size() >= WRITE_BYTES) {
      write();
      if (file.length() - checkedLength >= CHECK_BYTES) {
        checkpoint();
      }
    }
  }

  /**
   * Ends the file with an empty block, and gives it its name.
   *
   * @param position how far the journal is on the disk; no group has a later one
   */
  void publish(long position) throws IOException {
    beginBlock(position);
    write();
    directory.publish(path, file);
    DataDirectory.closeQuietly(file);
  }

  void discard() throws IOException {
    directory.discard(path, file);
  }

  long length() {
    return file.length();
  }

  private void checkpoint() throws IOException {
    checkedLength = file.length();
    if (directory.freeBytes() < RESERVED_BYTES) {
      throw new IOException("the disk is nearly full");
    }
    if (checkedLength - syncedLength >= SYNC_BYTES) {
      syncedLength = checkedLength;
      file.sync();
    }
  }

  private void beginBlock(long position) {
    sealBlock();
    blockStart = Blocks.begin(buffer);
    blockPosition = position;
  }

  private void sealBlock() {
    if (blockStart >= 0) {
      Blocks.seal(buffer, blockStart, tag, blockPosition);
      blockStart = -1;
    }
  }

  private void write() throws IOException {
    sealBlock();
    file.append(buffer.array(), buffer.size());
    buffer.clear();
  }
}
