package dev.ephpm.kv.http;

import dev.ephpm.kv.net.Transport;
import io.netty.bootstrap.ServerBootstrap;
import io.netty.buffer.UnpooledByteBufAllocator;
import io.netty.channel.Channel;
import io.netty.channel.ChannelFuture;
import io.netty.channel.ChannelInitializer;
import io.netty.channel.ChannelOption;
import io.netty.channel.EventLoopGroup;
import io.netty.channel.MultiThreadIoEventLoopGroup;
import io.netty.util.concurrent.DefaultThreadFactory;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;

/**
 * The HTTP listener. One thread serves the connections and the probes; another makes the pages.
 * That thread and the HTTP codec are loaded by the first request that needs them.
 */
public final class HttpServer implements AutoCloseable {
  static final int MAX_CONNECTIONS = 128;

  /** Pages that wait, are being made or are being sent. This bounds their memory too. */
  static final int MAX_PAGES = 8;

  final Routes routes;
  final Semaphore pagePermits = new Semaphore(MAX_PAGES);
  final ExecutorService pageThread =
      Executors.newSingleThreadExecutor(new DefaultThreadFactory("ephpm-kv-pages", true));

  private final Transport transport = Transport.best();
  private final EventLoopGroup thread =
      new MultiThreadIoEventLoopGroup(
          1, new DefaultThreadFactory("ephpm-kv-http", true), transport.handlers());

  /** The connection that has been silent for longest comes first. */
  private final Deque<Channel> connections = new ArrayDeque<>();

  public HttpServer(Routes routes) {
    this.routes = routes;
  }

  /** Returns the bound address. */
  public InetSocketAddress listen(InetSocketAddress address) throws IOException {
    ChannelFuture bound =
        new ServerBootstrap()
            .group(thread)
            .channelFactory(transport.tcp())
            .option(ChannelOption.SO_REUSEADDR, true)
            // A pool would keep megabytes for a few requests a minute.
            .childOption(ChannelOption.ALLOCATOR, UnpooledByteBufAllocator.DEFAULT)
            .childHandler(
                new ChannelInitializer<>() {
                  @Override
                  protected void initChannel(Channel channel) {
                    accept(channel);
                  }
                })
            .bind(address)
            .awaitUninterruptibly();
    if (!bound.isSuccess()) {
      throw Transport.bindFailure(bound.cause());
    }
    return (InetSocketAddress) bound.channel().localAddress();
  }

  @Override
  public void close() {
    thread.shutdownGracefully(0, 2, TimeUnit.SECONDS).awaitUninterruptibly();
    pageThread.shutdownNow();
  }

  void heardFrom(Channel channel) {
    if (connections.remove(channel)) {
      connections.add(channel);
    }
  }

  @SuppressWarnings("FutureReturnValueIgnored") // Nothing follows from a close that fails.
  private void accept(Channel channel) {
    // Refusing the newcomer instead would let idle connections keep a probe out.
    if (connections.size() == MAX_CONNECTIONS) {
      connections.remove().close();
    }
    connections.add(channel);
    channel.closeFuture().addListener(closed -> connections.remove(channel));
    HttpConnection.attach(this, channel);
  }
}
