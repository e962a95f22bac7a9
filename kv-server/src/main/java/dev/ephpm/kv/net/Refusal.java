package dev.ephpm.kv.net;

import io.netty.buffer.Unpooled;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.netty.util.ReferenceCountUtil;
import java.util.concurrent.TimeUnit;

/**
 * Tells a client why it is not served, and closes. It lingers for a moment, because closing on a
 * request that is on its way would reset the connection, and the client would never see the error.
 */
@SuppressWarnings("FutureReturnValueIgnored") // Whatever fails, the connection ends.
final class Refusal extends ChannelInboundHandlerAdapter {
  private static final int LINGER_MILLIS = 250;

  private final String error;

  Refusal(String error) {
    this.error = error;
  }

  @Override
  public void channelActive(ChannelHandlerContext context) {
    context.writeAndFlush(Unpooled.wrappedBuffer(Connection.error(error)));
    context.executor().schedule(() -> context.close(), LINGER_MILLIS, TimeUnit.MILLISECONDS);
  }

  @Override
  public void channelRead(ChannelHandlerContext context, Object message) {
    ReferenceCountUtil.release(message);
    context.close();
  }

  @Override
  public void exceptionCaught(ChannelHandlerContext context, Throwable cause) {
    context.close();
  }
}
