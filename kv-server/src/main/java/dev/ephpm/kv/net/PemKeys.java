package dev.ephpm.kv.net;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import java.io.ByteArrayOutputStream;
import java.security.GeneralSecurityException;
import java.security.KeyFactory;
import java.security.PrivateKey;
import java.security.PublicKey;
import java.security.spec.InvalidKeySpecException;
import java.security.spec.PKCS8EncodedKeySpec;
import java.util.Arrays;
import java.util.Base64;
import java.util.regex.MatchResult;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Collectors;

/**
 * Reads PEM files. The JDK takes only PKCS #8 keys, while cert-manager and older OpenSSL write the
 * bare RSA or EC key; wrapping that in the algorithm of its certificate makes it PKCS #8.
 */
final class PemKeys {
  private static final Pattern KEY =
      Pattern.compile("-----BEGIN (RSA |EC )?PRIVATE KEY-----([A-Za-z0-9+/=\\s]+)-----END");
  private static final Pattern CERTIFICATE =
      Pattern.compile("-----BEGIN CERTIFICATE-----[^-]+-----END CERTIFICATE-----");
  private static final int SEQUENCE = 0x30;
  private static final int OCTET_STRING = 0x04;
  private static final byte[] VERSION_ZERO = {0x02, 0x01, 0x00};

  private PemKeys() {}

  /** Leaves out a key or comments that share the file. */
  static byte[] certificatesOnly(byte[] pem) {
    return CERTIFICATE
        .matcher(new String(pem, ISO_8859_1))
        .results()
        .map(MatchResult::group)
        .collect(Collectors.joining("\n"))
        .getBytes(ISO_8859_1);
  }

  static PrivateKey read(byte[] pem, PublicKey publicKey) throws GeneralSecurityException {
    Matcher block = KEY.matcher(new String(pem, ISO_8859_1));
    if (!block.find()) {
      throw new InvalidKeySpecException("no private key");
    }
    byte[] der = Base64.getMimeDecoder().decode(block.group(2));
    if (block.group(1) != null) {
      der = element(SEQUENCE, VERSION_ZERO, algorithmOf(publicKey), element(OCTET_STRING, der));
    }
    return KeyFactory.getInstance(publicKey.getAlgorithm())
        .generatePrivate(new PKCS8EncodedKeySpec(der));
  }

  /** An encoded public key is a sequence that starts with its algorithm, which is short. */
  private static byte[] algorithmOf(PublicKey key) {
    byte[] encoded = key.getEncoded();
    int start = 2 + (encoded[1] < 0 ? encoded[1] & 0x7f : 0);
    return Arrays.copyOfRange(encoded, start, start + 2 + encoded[start + 1]);
  }

  private static byte[] element(int tag, byte[]... parts) {
    int length = Arrays.stream(parts).mapToInt(part -> part.length).sum();
    ByteArrayOutputStream out = new ByteArrayOutputStream();
    out.write(tag);
    if (length > 0xff) {
      out.write(0x82);
      out.write(length >> 8);
    } else if (length > 0x7f) {
      out.write(0x81);
    }
    out.write(length);
    Arrays.stream(parts).forEach(out::writeBytes);
    return out.toByteArray();
  }
}
