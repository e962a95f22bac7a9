package dev.ephpm.kv.cluster.link;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufAllocator;
import io.netty.buffer.ByteBufUtil;
import io.netty.buffer.Unpooled;
import io.netty.buffer.UnpooledByteBufAllocator;
import java.security.GeneralSecurityException;
import java.util.HexFormat;
import org.junit.jupiter.api.Test;

/** The expected bytes come from OpenSSL, and are what released nodes speak. */
class FrameCipherTest {
  private static final ByteBufAllocator HEAP = new UnpooledByteBufAllocator(false);

  private static String seal(FrameCipher cipher) throws GeneralSecurityException {
    ByteBuf frame = cipher.seal(Unpooled.wrappedBuffer("hello".getBytes(UTF_8)), HEAP);
    try {
      return ByteBufUtil.hexDump(frame);
    } finally {
      frame.release();
    }
  }

  @Test
  void countsFramesAndMovesOnToANewKey() throws GeneralSecurityException {
    FrameCipher cipher = new FrameCipher(new byte[32]);
    assertThat(seal(cipher)).isEqualTo("00000015a6c22c51228b908f7f62ffcea6a92fabef39bf4d93");
    for (int i = 1; i < FrameCipher.FRAMES_PER_KEY; i++) {
      cipher.seal(Unpooled.buffer(1), HEAP).release();
    }
    assertThat(seal(cipher)).isEqualTo("00000015db1bc99ec32c67fc0e444bf4fd2ab953d3d2482467");
  }

  @Test
  void derivesTheSameClusterKeyInEveryRelease() {
    assertThat(HexFormat.of().formatHex(new Credentials("ephpm", "sécret").key))
        .isEqualTo("e17d36be7cdf379449156dff8caf5ed99df5b0fe09f98f4e7e28d3b38b57efa9");
  }
}
