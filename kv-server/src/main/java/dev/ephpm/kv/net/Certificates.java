package dev.ephpm.kv.net;

import io.netty.buffer.ByteBufAllocator;
import io.netty.channel.ChannelHandler;
import io.netty.handler.ssl.SslContext;
import io.netty.handler.ssl.SslContextBuilder;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.GeneralSecurityException;
import java.security.PrivateKey;
import java.security.Signature;
import java.security.cert.CertificateFactory;
import java.security.cert.X509Certificate;
import java.util.List;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** The TLS identity, from PEM files that may be renewed while the daemon runs. */
public final class Certificates {
  private static final Logger LOG = LoggerFactory.getLogger(Certificates.class);

  private final Path certificateFile;
  private final Path keyFile;
  private List<ByteBuffer> lastRead;
  private volatile SslContext context;

  /**
   * Reads the files.
   *
   * @throws IOException with a message for the operator, if they are no identity
   */
  public Certificates(Path certificateFile, Path keyFile) throws IOException {
    this.certificateFile = certificateFile;
    this.keyFile = keyFile;
    this.lastRead = read();
    this.context = build(lastRead);
  }

  ChannelHandler newHandler(ByteBufAllocator allocator) {
    return context.newHandler(allocator);
  }

  /** Takes up changed files. Half of a renewal, or a broken one, leaves the old identity in use. */
  void refresh() {
    try {
      List<ByteBuffer> present = read();
      if (!present.equals(lastRead)) {
        lastRead = present;
        context = build(present);
        LOG.info("Loaded the renewed TLS certificate {}", certificateFile);
      }
    } catch (IOException e) {
      LOG.warn("Keeping the old TLS certificate: {}", e.getMessage());
    }
  }

  private List<ByteBuffer> read() throws IOException {
    return List.of(read(certificateFile), read(keyFile));
  }

  private static ByteBuffer read(Path file) throws IOException {
    try {
      return ByteBuffer.wrap(Files.readAllBytes(file));
    } catch (IOException e) {
      throw new IOException("cannot read " + file + " (" + e.getClass().getSimpleName() + ")", e);
    }
  }

  @SuppressWarnings("ByteBufferBackingArray") // The buffers wrap whole arrays.
  private SslContext build(List<ByteBuffer> files) throws IOException {
    X509Certificate[] chain = chain(files.get(0).array());
    try {
      PrivateKey key = PemKeys.read(files.get(1).array(), chain[0].getPublicKey());
      if (!belongTogether(chain[0], key)) {
        throw new IOException("the key in " + keyFile + " is not that of " + certificateFile);
      }
      return SslContextBuilder.forServer(key, chain).protocols("TLSv1.3", "TLSv1.2").build();
    } catch (GeneralSecurityException | IllegalArgumentException e) {
      throw new IOException(
          keyFile + " holds no unencrypted PEM private key of the certificate's kind", e);
    }
  }

  private X509Certificate[] chain(byte[] pem) throws IOException {
    String complaint = certificateFile + " holds no PEM certificate";
    try {
      X509Certificate[] chain =
          CertificateFactory.getInstance("X.509")
              .generateCertificates(new ByteArrayInputStream(PemKeys.certificatesOnly(pem)))
              .toArray(new X509Certificate[0]);
      if (chain.length == 0) {
        throw new IOException(complaint);
      }
      return chain;
    } catch (GeneralSecurityException e) {
      throw new IOException(complaint, e);
    }
  }

  private static boolean belongTogether(X509Certificate certificate, PrivateKey key)
      throws GeneralSecurityException {
    Signature signature =
        Signature.getInstance(
            switch (key.getAlgorithm()) {
              case "RSA" -> "SHA256withRSA";
              case "EC" -> "SHA256withECDSA";
              default -> key.getAlgorithm();
            });
    signature.initSign(key);
    byte[] signed = signature.sign();
    signature.initVerify(certificate.getPublicKey());
    return signature.verify(signed);
  }
}
