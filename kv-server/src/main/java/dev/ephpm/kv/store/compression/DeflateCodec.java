package dev.ephpm.kv.store.compression;

import java.io.IOException;
import java.util.zip.DataFormatException;
import java.util.zip.Deflater;
import java.util.zip.Inflater;

/** The algorithm of gzip, without the file header that no client would ever see. */
final class DeflateCodec implements Codec {
  private final Deflater deflater;
  private final Inflater inflater = new Inflater(true);

  private DeflateCodec(int level) {
    deflater = new Deflater(level, true);
  }

  static Codec open(int level) {
    return new DeflateCodec(level);
  }

  @Override
  public int compress(
      byte[] source, int offset, int length, byte[] target, int targetOffset, int room) {
    deflater.setInput(source, offset, length);
    deflater.finish();
    int written = deflater.deflate(target, targetOffset, room);
    boolean fits = deflater.finished();
    deflater.reset();
    return fits ? written : -1;
  }

  @Override
  public void expand(
      byte[] source, int offset, int length, byte[] target, int targetOffset, int original)
      throws IOException {
    inflater.setInput(source, offset, length);
    try {
      if (inflater.inflate(target, targetOffset, original) != original) {
        throw new IOException("a gzip value is shorter than recorded");
      }
    } catch (DataFormatException e) {
      throw new IOException("a gzip value is damaged", e);
    } finally {
      inflater.reset();
    }
  }

  @Override
  public void close() {
    deflater.end();
    inflater.end();
  }
}
