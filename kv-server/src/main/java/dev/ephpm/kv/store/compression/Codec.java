package dev.ephpm.kv.store.compression;

import java.io.IOException;

/** A compressor with its working memory. One thread uses it at a time. */
public interface Codec extends AutoCloseable {
  /** Returns the compressed length, or -1 if that would exceed {@code room}. */
  int compress(byte[] source, int offset, int length, byte[] target, int targetOffset, int room);

  /**
   * Restores exactly {@code original} bytes.
   *
   * @throws IOException if the source holds anything else
   */
  void expand(byte[] source, int offset, int length, byte[] target, int targetOffset, int original)
      throws IOException;

  @Override
  void close();
}
