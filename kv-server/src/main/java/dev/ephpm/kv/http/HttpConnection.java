package dev.ephpm.kv.http;

import io.netty.buffer.Unpooled;
import io.netty.channel.Channel;
import io.netty.channel.ChannelFuture;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.SimpleChannelInboundHandler;
import io.netty.handler.codec.http.DefaultFullHttpResponse;
import io.netty.handler.codec.http.FullHttpResponse;
import io.netty.handler.codec.http.HttpHeaderNames;
import io.netty.handler.codec.http.HttpHeaderValues;
import io.netty.handler.codec.http.HttpMethod;
import io.netty.handler.codec.http.HttpRequest;
import io.netty.handler.codec.http.HttpResponseStatus;
import io.netty.handler.codec.http.HttpServerCodec;
import io.netty.handler.codec.http.HttpUtil;
import io.netty.handler.codec.http.HttpVersion;
import io.netty.util.concurrent.Future;
import java.util.concurrent.TimeUnit;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * One HTTP client, served a request at a time. One that sends ahead of an unfinished answer gets
 * that answer and is disconnected, after which HTTP has it send the rest again.
 */
@SuppressWarnings("FutureReturnValueIgnored") // Nothing follows from a close that fails.
final class HttpConnection extends SimpleChannelInboundHandler<HttpRequest> {
  private static final Logger LOG = LoggerFactory.getLogger(HttpConnection.class);
  private static final int MAX_LINE_BYTES = 4096;
  private static final int MAX_HEADER_BYTES = 32 << 10;
  private static final int ANSWER_SECONDS = 30;

  /** Longer than the usual scrape intervals, so that a scraper keeps its connection. */
  private static final int IDLE_SECONDS = 150;

  private final HttpServer server;
  private final Channel channel;
  private @Nullable Future<?> deadline;
  private boolean answering;
  private boolean keepAlive;

  private HttpConnection(HttpServer server, Channel channel) {
    this.server = server;
    this.channel = channel;
  }

  static void attach(HttpServer server, Channel channel) {
    HttpConnection connection = new HttpConnection(server, channel);
    channel
        .pipeline()
        .addLast(new HttpServerCodec(MAX_LINE_BYTES, MAX_HEADER_BYTES, MAX_LINE_BYTES), connection);
    connection.closeIn(IDLE_SECONDS);
  }

  @Override
  protected void channelRead0(ChannelHandlerContext context, HttpRequest request) {
    if (answering) {
      keepAlive = false;
      channel.config().setAutoRead(false);
      return;
    }
    answering = true;
    keepAlive = request.decoderResult().isSuccess() && HttpUtil.isKeepAlive(request);
    server.heardFrom(channel);
    closeIn(ANSWER_SECONDS);

    Routes.Route route = server.routes.find(request.uri());
    if (request.decoderResult().isFailure()) {
      send(Response.line(400, "this is not an HTTP request, or its headers are too long"));
    } else if (!request.method().equals(HttpMethod.GET)
        && !request.method().equals(HttpMethod.HEAD)) {
      keepAlive = false;
      send(Response.line(405, "this port is read-only").withHeader("allow", "GET, HEAD"));
    } else if (route == null) {
      send(Response.line(404, "nothing is served at this path"));
    } else if (route.isProbe()) {
      send(make(route.answer()));
    } else if (server.pagePermits.tryAcquire()) {
      sendPage(
          route.answer(),
          request
              .headers()
              .containsValue(HttpHeaderNames.ACCEPT_ENCODING, HttpHeaderValues.GZIP, true));
    } else {
      send(Response.line(503, "too many requests are under way").withHeader("retry-after", "1"));
    }
  }

  @Override
  public void channelInactive(ChannelHandlerContext context) {
    if (deadline != null) {
      deadline.cancel(false);
    }
  }

  @Override
  public void exceptionCaught(ChannelHandlerContext context, Throwable cause) {
    LOG.debug("An HTTP connection broke: {}", cause.getClass().getSimpleName());
    channel.close();
  }

  private void sendPage(Supplier<Response> page, boolean compress) {
    server.pageThread.execute(
        () -> {
          Response response = make(compress ? () -> page.get().compressed() : page);
          if (!channel.eventLoop().isShuttingDown()) {
            channel
                .eventLoop()
                .execute(() -> send(response).addListener(sent -> server.pagePermits.release()));
          }
        });
  }

  private static Response make(Supplier<Response> answer) {
    try {
      return answer.get();
    } catch (RuntimeException | OutOfMemoryError | LinkageError e) {
      LOG.error("An HTTP request failed unexpectedly", e);
      return Response.line(500, "internal error; see the log");
    }
  }

  private ChannelFuture send(Response response) {
    FullHttpResponse message =
        new DefaultFullHttpResponse(
            HttpVersion.HTTP_1_1,
            HttpResponseStatus.valueOf(response.status),
            Unpooled.wrappedBuffer(response.body));
    response.headers.forEach(message.headers()::set);
    message
        .headers()
        .set(HttpHeaderNames.CONTENT_LENGTH, response.body.length)
        .set(HttpHeaderNames.CACHE_CONTROL, HttpHeaderValues.NO_STORE)
        .set("x-content-type-options", "nosniff")
        .set(
            HttpHeaderNames.CONNECTION,
            keepAlive ? HttpHeaderValues.KEEP_ALIVE : HttpHeaderValues.CLOSE);
    return channel.writeAndFlush(message).addListener(this::afterAnswer);
  }

  private void afterAnswer(Future<?> sent) {
    if (sent.isSuccess() && keepAlive) {
      answering = false;
      closeIn(IDLE_SECONDS);
    } else {
      channel.close();
    }
  }

  private void closeIn(int seconds) {
    if (deadline != null) {
      deadline.cancel(false);
    }
    deadline = channel.eventLoop().schedule(() -> channel.close(), seconds, TimeUnit.SECONDS);
  }
}
