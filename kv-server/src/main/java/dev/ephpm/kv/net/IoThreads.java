package dev.ephpm.kv.net;

import dev.ephpm.kv.command.Dispatcher;
import dev.ephpm.kv.command.Loop;
import io.netty.channel.EventLoop;
import io.netty.channel.EventLoopGroup;
import io.netty.channel.MultiThreadIoEventLoopGroup;
import io.netty.util.concurrent.DefaultThreadFactory;
import io.netty.util.concurrent.EventExecutor;
import java.util.Collection;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.TimeUnit;

/** The threads that read sockets and run commands. */
public final class IoThreads implements AutoCloseable {
  private final Transport transport = Transport.best();
  private final EventLoopGroup group;
  private final Map<EventExecutor, IoLoop> loops = new LinkedHashMap<>();

  public IoThreads(int count, Dispatcher dispatcher, ReplyBarrier barrier) {
    group =
        new MultiThreadIoEventLoopGroup(
            count, new DefaultThreadFactory("ephpm-kv-io", true), transport.handlers());
    for (EventExecutor thread : group) {
      loops.put(thread, new IoLoop((EventLoop) thread, dispatcher, barrier));
    }
  }

  public Transport transport() {
    return transport;
  }

  /** For other listeners, and for short background work. */
  public EventLoopGroup group() {
    return group;
  }

  public List<Loop> loops() {
    return List.copyOf(loops.values());
  }

  @Override
  public void close() {
    group.shutdownGracefully(0, 2, TimeUnit.SECONDS).awaitUninterruptibly();
  }

  Collection<IoLoop> ioLoops() {
    return loops.values();
  }

  IoLoop loopOf(EventLoop thread) {
    return Objects.requireNonNull(loops.get(thread));
  }
}
