package dev.ephpm.resp;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import java.util.List;
import java.util.stream.Collectors;

/**
 * One reply as it was read.
 *
 * @param type its first byte on the wire; both of RESP2's nils keep theirs
 * @param text a scalar's bytes, one to a character; empty for an aggregate or nil
 * @param items an aggregate's elements; a map's keys and values alternate
 */
public record RespValue(char type, boolean isNil, String text, List<RespValue> items) {
  public boolean isError() {
    return type == '-';
  }

  public boolean isAggregate() {
    return !isNil && "*%~>".indexOf(type) >= 0;
  }

  public long integer() {
    return Long.parseLong(text);
  }

  public byte[] bytes() {
    return text.getBytes(ISO_8859_1);
  }

  /** The elements' texts. */
  public List<String> texts() {
    return items.stream().map(RespValue::text).toList();
  }

  /** Says the same to another reply. */
  public void writeTo(Reply out) {
    switch (isNil && type != '*' ? '_' : type) {
      case '_' -> out.nil();
      case '+' -> out.simple(text);
      case '-' -> out.error(text);
      case ':' -> out.integer(integer());
      case ',' ->
          out.real(Double.parseDouble(text.replace("inf", "Infinity").replace("nan", "NaN")));
      case '#' -> out.bool(text.equals("t"));
      case '(' -> out.bigNumber(text);
      case '=' -> out.verbatim(text.substring(0, 3), text.substring(4));
      case '%' -> out.map(items.size() / 2);
      case '~' -> out.set(items.size());
      case '>' -> out.push(items.size());
      case '*' -> {
        if (isNil) {
          out.nilArray();
        } else {
          out.array(items.size());
        }
      }
      default -> out.bulk(text);
    }
    items.forEach(item -> item.writeTo(out));
  }

  /** A short form that keeps every type: {@code +OK}, {@code :1}, {@code *[$a, $nil]}. */
  @Override
  public String toString() {
    if (isAggregate()) {
      return items.stream()
          .map(Object::toString)
          .collect(Collectors.joining(", ", type + "[", "]"));
    }
    return type + (isNil ? "nil" : text);
  }
}
