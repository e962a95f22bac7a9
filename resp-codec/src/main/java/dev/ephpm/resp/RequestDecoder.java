package dev.ephpm.resp;

import io.netty.buffer.ByteBuf;
import io.netty.channel.ChannelHandlerContext;
import io.netty.handler.codec.ByteToMessageDecoder;
import java.util.Arrays;
import java.util.List;

/**
 * The parser as a Netty decoder, which passes on one {@link Request} that owns its bytes for each
 * command. A server that must not allocate drives a {@link RequestParser} itself.
 */
public final class RequestDecoder extends ByteToMessageDecoder {
  private static final byte[] NONE = {};

  private final RequestParser parser;
  private final Request request = new Request();
  private byte[] pending = NONE;
  private int length;

  public RequestDecoder(int maxRequestBytes) {
    parser = new RequestParser(maxRequestBytes, "the decoder's limit");
  }

  @Override
  protected void decode(ChannelHandlerContext context, ByteBuf in, List<Object> out) {
    int end = length + in.readableBytes();
    if (end > pending.length) {
      pending = Arrays.copyOf(pending, Math.max(end, 2 * length));
    }
    in.readBytes(pending, length, end - length);
    length = 0;
    int at = 0;
    int next;
    while ((next = parser.parse(pending, at, end, request)) != RequestParser.INCOMPLETE) {
      if (request.count() > 0) {
        out.add(request.copy());
      }
      at = next;
    }
    request.release();
    length = end - at;
    if (at > 0) {
      pending = Arrays.copyOfRange(pending, at, end);
    }
  }
}
