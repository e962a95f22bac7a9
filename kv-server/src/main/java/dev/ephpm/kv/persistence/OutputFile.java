package dev.ephpm.kv.persistence;

import java.io.Closeable;
import java.io.IOException;
import java.io.RandomAccessFile;
import java.nio.file.Path;

/** A file that grows at its end. It is no channel, which an interrupted writer would close. */
class OutputFile implements Closeable {
  /** Opens files that exist. Tests bring a disk that fails. */
  interface Disk {
    OutputFile open(Path path) throws IOException;
  }

  /** The JDK passes each write through a native buffer of its size. */
  private static final int MAX_WRITE_BYTES = 2 << 20;

  private final RandomAccessFile file;
  private volatile long length;
  private boolean atEnd;

  OutputFile(Path path) throws IOException {
    file = new RandomAccessFile(path.toFile(), "rw");
    length = file.length();
  }

  /** The bytes of the appends that succeeded. */
  final long length() {
    return length;
  }

  /** After a failure the same bytes may be given again, and go over whatever part was written. */
  final void append(byte[] bytes, int count) throws IOException {
    long start = length;
    if (!atEnd) {
      file.seek(start);
    }
    atEnd = false;
    for (int done = 0; done < count; ) {
      int part = Math.min(MAX_WRITE_BYTES, count - done);
      write(bytes, done, part);
      done += part;
    }
    atEnd = true;
    length = start + count;
  }

  final void truncate(long newLength) throws IOException {
    file.setLength(newLength);
    length = newLength;
    atEnd = false;
  }

  void write(byte[] bytes, int offset, int count) throws IOException {
    file.write(bytes, offset, count);
  }

  /** May run beside an append. */
  void sync() throws IOException {
    file.getFD().sync();
  }

  @Override
  public void close() throws IOException {
    file.close();
  }
}
