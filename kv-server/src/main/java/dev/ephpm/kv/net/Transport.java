package dev.ephpm.kv.net;

import io.netty.channel.ChannelFactory;
import io.netty.channel.IoHandlerFactory;
import io.netty.channel.ServerChannel;
import io.netty.channel.epoll.Epoll;
import io.netty.channel.epoll.EpollIoHandler;
import io.netty.channel.epoll.EpollServerDomainSocketChannel;
import io.netty.channel.epoll.EpollServerSocketChannel;
import io.netty.channel.kqueue.KQueue;
import io.netty.channel.kqueue.KQueueIoHandler;
import io.netty.channel.kqueue.KQueueServerDomainSocketChannel;
import io.netty.channel.kqueue.KQueueServerSocketChannel;
import io.netty.channel.nio.NioIoHandler;
import io.netty.channel.socket.nio.NioServerDomainSocketChannel;
import io.netty.channel.socket.nio.NioServerSocketChannel;
import io.netty.channel.unix.DomainSocketAddress;
import java.io.IOException;
import java.net.SocketAddress;
import java.net.UnixDomainSocketAddress;
import java.nio.file.Path;
import java.util.function.Function;

/** The best way that this system has to wait for sockets. */
public record Transport(
    String name,
    IoHandlerFactory handlers,
    ChannelFactory<ServerChannel> tcp,
    ChannelFactory<ServerChannel> unix,
    Function<Path, SocketAddress> unixAddress) {

  public static Transport best() {
    if (Epoll.isAvailable()) {
      return new Transport(
          "epoll",
          EpollIoHandler.newFactory(),
          EpollServerSocketChannel::new,
          EpollServerDomainSocketChannel::new,
          Transport::nativeAddress);
    }
    if (KQueue.isAvailable()) {
      return new Transport(
          "kqueue",
          KQueueIoHandler.newFactory(),
          KQueueServerSocketChannel::new,
          KQueueServerDomainSocketChannel::new,
          Transport::nativeAddress);
    }
    return new Transport(
        "nio",
        NioIoHandler.newFactory(),
        NioServerSocketChannel::new,
        NioServerDomainSocketChannel::new,
        UnixDomainSocketAddress::of);
  }

  /** Why a bind failed, in the same words for every transport. */
  public static IOException bindFailure(Throwable cause) {
    String reason = String.valueOf(cause.getMessage());
    return new IOException(reason.replaceFirst("^bind\\(.*?failed[^:]*: ", ""), cause);
  }

  private static SocketAddress nativeAddress(Path path) {
    return new DomainSocketAddress(path.toString());
  }
}
