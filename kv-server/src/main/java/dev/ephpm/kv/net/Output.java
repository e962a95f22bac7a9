package dev.ephpm.kv.net;

import io.netty.channel.Channel;
import io.netty.channel.ChannelFuture;
import io.netty.channel.unix.Socket;
import io.netty.channel.unix.UnixChannel;
import java.io.IOException;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicLong;
import org.jspecify.annotations.Nullable;
import org.slf4j.LoggerFactory;

/** A connection's way out, and the account of what it has yet to send. */
final class Output {
  private final Channel channel;
  private final @Nullable SocketBuffers buffers;
  private final @Nullable Socket socket;
  private final Limits limits;
  private final Runnable onSent;
  private final AtomicLong pushed = new AtomicLong();
  private final AtomicBoolean overrun = new AtomicBoolean();

  /** Replies that wait at the barrier. */
  private long expected;

  /** Replies that the socket has not taken yet. */
  private volatile long stalled;

  private boolean cutOff;

  /** With {@code buffers}, bytes go straight to a native socket while it has no backlog. */
  Output(Channel channel, @Nullable SocketBuffers buffers, Limits limits, Runnable onSent) {
    this.channel = channel;
    this.buffers = buffers;
    this.socket =
        channel instanceof UnixChannel unix && unix.fd() instanceof Socket own ? own : null;
    this.limits = limits;
    this.onSent = onSent;
  }

  long unsent() {
    return expected + stalled;
  }

  boolean isIdle() {
    return unsent() == 0;
  }

  /** Whether the client is not reading. */
  boolean isStuck() {
    return stalled > 0;
  }

  /** Whether more replies may be made, beside {@code fresh} bytes that are not yet expected. */
  boolean hasRoom(int fresh) {
    long unsent = unsent() + fresh;
    return unsent < Limits.GUARANTEED_BYTES
        || (unsent < Limits.OUTPUT_PAUSE_BYTES && limits.allows(unsent, 0));
  }

  /** Any thread may call, here and in the next. Returns false if the client is too far behind. */
  boolean reservePush(int length) {
    long behind = pushed.get() + stalled;
    if (behind > Limits.SUBSCRIBER_OUTPUT_BYTES || !limits.allows(behind, 0)) {
      return false;
    }
    pushed.addAndGet(length);
    return true;
  }

  /** Returns true the first time only. */
  boolean markOverrun() {
    return overrun.compareAndSet(false, true);
  }

  void releasePush(int length) {
    pushed.addAndGet(-length);
  }

  void expect(int length) {
    expected += length;
  }

  void send(byte[] bytes, int offset, int length) {
    expected -= length;
    write(bytes, offset, length);
  }

  /** Sends an error in place of expected replies, and nothing ever after. */
  void sendInstead(int length, String error) {
    expected -= length;
    byte[] frame = Connection.error(error);
    write(frame, 0, frame.length);
    cutOff = true;
  }

  @SuppressWarnings("FutureReturnValueIgnored") // The handler hears of the end either way.
  void close() {
    channel.close();
  }

  private void write(byte[] bytes, int offset, int length) {
    if (!cutOff && channel.isActive()) {
      try {
        int sent =
            buffers == null || socket == null || stalled > 0
                ? 0
                : buffers.send(socket, bytes, offset, length);
        if (sent < length) {
          queue(bytes, offset + sent, length - sent);
        }
      } catch (IOException clientHasGone) {
        close();
      }
    }
    onSent.run();
  }

  private void queue(byte[] bytes, int offset, int length) {
    if (length > 2 * Limits.GUARANTEED_BYTES && limits.isSpent()) {
      LoggerFactory.getLogger(Output.class)
          .warn(
              "Closing the connection from {}: no buffer has room for its replies",
              channel.remoteAddress());
      close();
      return;
    }
    ChannelFuture written =
        channel.writeAndFlush(channel.alloc().ioBuffer(length).writeBytes(bytes, offset, length));
    if (!written.isDone()) {
      stall(length);
      written.addListener(done -> stall(-length));
    }
  }

  @SuppressWarnings("NonAtomicVolatileUpdate") // Only the connection's loop writes.
  private void stall(int length) {
    stalled += length;
    limits.charge(length);
    if (length < 0) {
      onSent.run();
    }
  }
}
