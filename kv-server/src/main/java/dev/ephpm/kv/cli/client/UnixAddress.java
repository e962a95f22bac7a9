package dev.ephpm.kv.cli.client;

import java.io.Closeable;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.net.SocketTimeoutException;
import java.net.StandardProtocolFamily;
import java.net.UnixDomainSocketAddress;
import java.nio.ByteBuffer;
import java.nio.channels.SelectionKey;
import java.nio.channels.Selector;
import java.nio.channels.SocketChannel;
import java.nio.file.Path;
import java.time.Duration;

/** A Unix socket. */
public record UnixAddress(Path path) implements Address {
  @Override
  public Connection open(Duration timeout) throws IOException {
    TimedChannel channel = new TimedChannel(timeout);
    try {
      channel.connect(path);
      return new Connection(toString(), channel.new Input(), channel.new Output(), channel);
    } catch (IOException e) {
      Connection.closeQuietly(channel);
      throw e;
    }
  }

  @Override
  public String toString() {
    return path.toString();
  }

  /** The JDK offers a Unix socket only as a channel, whose streams would wait for ever. */
  private static final class TimedChannel implements Closeable {
    /** The JDK copies all that it is handed to native memory, however little the socket takes. */
    private static final int MAX_TRANSFER = 64 * 1024;

    private final SocketChannel channel = SocketChannel.open(StandardProtocolFamily.UNIX);
    private final Selector selector = Selector.open();
    private final Duration timeout;

    TimedChannel(Duration timeout) throws IOException {
      this.timeout = timeout;
    }

    void connect(Path path) throws IOException {
      channel.configureBlocking(false);
      channel.connect(UnixDomainSocketAddress.of(path));
      while (!channel.finishConnect()) {
        await(SelectionKey.OP_CONNECT);
      }
    }

    private void await(int operation) throws IOException {
      channel.register(selector, operation);
      if (selector.select(ready -> {}, timeout.toMillis()) == 0) {
        throw new SocketTimeoutException("timed out");
      }
    }

    @Override
    public void close() throws IOException {
      try (channel) {
        selector.close();
      }
    }

    final class Input extends InputStream {
      @Override
      public int read() throws IOException {
        byte[] one = new byte[1];
        return read(one, 0, 1) < 0 ? -1 : one[0] & 0xff;
      }

      @Override
      public int read(byte[] bytes, int offset, int length) throws IOException {
        ByteBuffer room = ByteBuffer.wrap(bytes, offset, Math.min(length, MAX_TRANSFER));
        int count;
        while ((count = channel.read(room)) == 0 && length > 0) {
          await(SelectionKey.OP_READ);
        }
        return count;
      }
    }

    final class Output extends OutputStream {
      @Override
      public void write(int value) throws IOException {
        write(new byte[] {(byte) value}, 0, 1);
      }

      @Override
      public void write(byte[] bytes, int offset, int length) throws IOException {
        for (int done = 0; done < length; ) {
          int count =
              channel.write(
                  ByteBuffer.wrap(bytes, offset + done, Math.min(length - done, MAX_TRANSFER)));
          if (count == 0) {
            await(SelectionKey.OP_WRITE);
          }
          done += count;
        }
      }
    }
  }
}
