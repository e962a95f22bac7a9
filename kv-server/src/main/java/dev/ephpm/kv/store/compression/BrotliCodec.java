package dev.ephpm.kv.store.compression;

import com.aayushatharva.brotli4j.Brotli4jLoader;
import com.aayushatharva.brotli4j.decoder.Decoder;
import com.aayushatharva.brotli4j.encoder.Encoder;
import java.io.IOException;
import java.io.UncheckedIOException;

final class BrotliCodec implements Codec {
  private final Encoder.Parameters parameters;

  private BrotliCodec(int level) {
    parameters = new Encoder.Parameters().setQuality(level);
  }

  static Codec open(int level) {
    Brotli4jLoader.ensureAvailability();
    return new BrotliCodec(level);
  }

  @Override
  public int compress(
      byte[] source, int offset, int length, byte[] target, int targetOffset, int room) {
    try {
      byte[] compressed = Encoder.compress(source, offset, length, parameters);
      if (compressed.length > room) {
        return -1;
      }
      System.arraycopy(compressed, 0, target, targetOffset, compressed.length);
      return compressed.length;
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  @Override
  public void expand(
      byte[] source, int offset, int length, byte[] target, int targetOffset, int original)
      throws IOException {
    byte[] expanded = Decoder.decompress(source, offset, length);
    if (expanded.length != original) {
      throw new IOException("a brotli value's length is not the recorded one");
    }
    System.arraycopy(expanded, 0, target, targetOffset, original);
  }

  @Override
  public void close() {}
}
