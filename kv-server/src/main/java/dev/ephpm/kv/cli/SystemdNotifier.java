package dev.ephpm.kv.cli;

import static java.nio.charset.StandardCharsets.US_ASCII;

import dev.ephpm.kv.config.StartupException;
import io.netty.bootstrap.Bootstrap;
import io.netty.buffer.Unpooled;
import io.netty.channel.Channel;
import io.netty.channel.ChannelFuture;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.netty.channel.EventLoopGroup;
import io.netty.channel.MultiThreadIoEventLoopGroup;
import io.netty.channel.epoll.Epoll;
import io.netty.channel.epoll.EpollDomainDatagramChannel;
import io.netty.channel.epoll.EpollIoHandler;
import io.netty.channel.unix.DomainDatagramPacket;
import io.netty.channel.unix.DomainSocketAddress;
import java.util.UUID;
import java.util.concurrent.TimeUnit;
import org.slf4j.LoggerFactory;

/**
 * Tells systemd that the start is complete (see sd_notify), so that {@code systemctl start} reports
 * a failed one and units ordered after this one find their sessions loaded. The JDK has no Unix
 * datagram sockets; Netty's epoll transport does.
 */
final class SystemdNotifier {
  private SystemdNotifier() {}

  static void ready(String socket) {
    if (!Epoll.isAvailable()) {
      throw new StartupException(
          "cannot notify systemd without the native transport; set Type=exec in the unit",
          Epoll.unavailabilityCause());
    }
    EventLoopGroup loop = new MultiThreadIoEventLoopGroup(1, EpollIoHandler.newFactory());
    try {
      Channel channel =
          new Bootstrap()
              .group(loop)
              .channel(EpollDomainDatagramChannel.class)
              .handler(new ChannelInboundHandlerAdapter())
              .bind(new DomainSocketAddress("\0ephpm-kv-" + UUID.randomUUID()))
              .syncUninterruptibly()
              .channel();
      DomainSocketAddress address = new DomainSocketAddress(socket.replaceFirst("^@", "\0"));
      ChannelFuture sent =
          channel.writeAndFlush(
              new DomainDatagramPacket(Unpooled.copiedBuffer("READY=1\n", US_ASCII), address));
      if (!sent.awaitUninterruptibly(5, TimeUnit.SECONDS) || !sent.isSuccess()) {
        LoggerFactory.getLogger(Main.class)
            .warn("Cannot notify systemd at {}: {}", socket, String.valueOf(sent.cause()));
      }
    } finally {
      loop.shutdownGracefully(0, 1, TimeUnit.SECONDS).awaitUninterruptibly();
    }
  }
}
