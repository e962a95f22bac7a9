package dev.ephpm.kv.cluster.link;

import static java.nio.charset.StandardCharsets.US_ASCII;

import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufAllocator;
import java.nio.ByteBuffer;
import java.security.GeneralSecurityException;
import javax.crypto.Cipher;
import javax.crypto.Mac;
import javax.crypto.spec.GCMParameterSpec;
import javax.crypto.spec.SecretKeySpec;

/**
 * One direction of a connection: AES-256-GCM over frames.
 *
 * <pre>| length of the rest: 4 | ciphertext | tag: 16 |</pre>
 *
 * <p>The nonce is the frame's number, which is never sent, so a frame that is replayed, dropped or
 * moved fails like one that was altered. The key is replaced by a hash of itself long before GCM's
 * limit on data under one key.
 */
final class FrameCipher {
  static final int LENGTH_BYTES = 4;
  static final int TAG_BYTES = 16;
  static final int FRAMES_PER_KEY = 1 << 16;

  private final Cipher cipher = Cipher.getInstance("AES/GCM/NoPadding");
  private final ByteBuffer nonce = ByteBuffer.allocate(12);
  private SecretKeySpec key;
  private long frames;

  FrameCipher(byte[] key) throws GeneralSecurityException {
    this.key = new SecretKeySpec(key, "AES");
  }

  /** Returns the whole frame for the readable bytes of a heap buffer. */
  ByteBuf seal(ByteBuf plain, ByteBufAllocator allocator) throws GeneralSecurityException {
    int sealedBytes = plain.readableBytes() + TAG_BYTES;
    ByteBuf frame = allocator.heapBuffer(LENGTH_BYTES + sealedBytes).writeInt(sealedBytes);
    return run(Cipher.ENCRYPT_MODE, plain, plain.readableBytes(), frame);
  }

  /** Consumes a frame's body from a heap buffer and returns its plain text, if it is genuine. */
  ByteBuf open(ByteBuf sealed, int sealedBytes, ByteBufAllocator allocator)
      throws GeneralSecurityException {
    return run(Cipher.DECRYPT_MODE, sealed, sealedBytes, allocator.heapBuffer(sealedBytes));
  }

  private ByteBuf run(int mode, ByteBuf in, int length, ByteBuf out)
      throws GeneralSecurityException {
    try {
      if (frames > 0 && frames % FRAMES_PER_KEY == 0) {
        key = new SecretKeySpec(hmac(key.getEncoded(), "next key".getBytes(US_ASCII)), "AES");
      }
      nonce.putLong(4, frames++);
      cipher.init(mode, key, new GCMParameterSpec(TAG_BYTES * 8, nonce.array()));
      int written =
          cipher.doFinal(
              in.array(),
              in.arrayOffset() + in.readerIndex(),
              length,
              out.array(),
              out.arrayOffset() + out.writerIndex());
      in.skipBytes(length);
      return out.writerIndex(out.writerIndex() + written);
    } catch (GeneralSecurityException | RuntimeException e) {
      out.release();
      throw e;
    }
  }

  static byte[] hmac(byte[] key, byte[]... parts) throws GeneralSecurityException {
    Mac mac = Mac.getInstance("HmacSHA256");
    mac.init(new SecretKeySpec(key, "HmacSHA256"));
    for (byte[] part : parts) {
      mac.update(part);
    }
    return mac.doFinal();
  }
}
