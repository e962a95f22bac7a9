package dev.ephpm.kv.net;

import io.netty.buffer.ByteBuf;
import io.netty.channel.Channel;
import io.netty.channel.ChannelFuture;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicLong;
import org.slf4j.LoggerFactory;

/** A connection's way out, and the account of what it has yet to send. */
final class Output {
  private final Channel channel;
  private final Limits limits;
  private final Runnable onSent;
  private final AtomicLong pushed = new AtomicLong();
  private final AtomicBoolean overrun = new AtomicBoolean();

  /** Replies that wait at the barrier. */
  private long expected;

  /** Replies that the socket has not taken yet. */
  private volatile long stalled;

  private boolean cutOff;

  Output(Channel channel, Limits limits, Runnable onSent) {
    this.channel = channel;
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
    if (length > 0 && !cutOff && channel.isActive()) {
      ByteBuf buffer = channel.alloc().ioBuffer(length).writeBytes(bytes, offset, length);
      ChannelFuture written = channel.writeAndFlush(buffer);
      if (!written.isDone() && length > 2 * Limits.GUARANTEED_BYTES && limits.isSpent()) {
        LoggerFactory.getLogger(Output.class)
            .warn(
                "Closing the connection from {}, whose replies no buffer has room for",
                channel.remoteAddress());
        close();
      } else if (!written.isDone()) {
        stall(length);
        written.addListener(done -> stall(-length));
        return;
      }
    }
    onSent.run();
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
