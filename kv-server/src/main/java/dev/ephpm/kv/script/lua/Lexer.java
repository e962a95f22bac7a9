package dev.ephpm.kv.script.lua;

import static dev.ephpm.kv.script.lua.Values.isDigit;
import static dev.ephpm.kv.script.lua.Values.isLetter;
import static dev.ephpm.kv.script.lua.Values.isSpace;

import java.util.Set;
import org.jspecify.annotations.Nullable;

/** Splits source into the tokens of Lua 5.1. */
final class Lexer {
  enum Kind {
    NAME,
    NUMBER,
    STRING,
    /** A keyword or an operator. */
    SYMBOL,
    /** Text that is no token. Its value is the complaint, if the lexer has one of its own. */
    INVALID,
    END
  }

  /**
   * @param text the token as an error message quotes it
   * @param value the name, number or string that it stands for
   */
  record Token(Kind kind, String text, @Nullable Object value, int line) {
    boolean is(String symbol) {
      return kind == Kind.SYMBOL && text.equals(symbol);
    }
  }

  private static final Set<String> KEYWORDS =
      Set.of(
          ("and break do else elseif end false for function if in local nil not or repeat return"
                  + " then true until while")
              .split(" "));
  private static final String[] LONG_SYMBOLS = {"...", "..", "==", "~=", "<=", ">="};
  private static final String EOF = "<eof>";

  private final String source;
  private int at;
  private int line = 1;

  Lexer(String source) {
    this.source = source;
  }

  Token next() {
    while (at < source.length()) {
      if (isNewline()) {
        skipNewline();
      } else if (isSpace(peek(0))) {
        at++;
      } else if (!source.startsWith("--", at)) {
        return token();
      } else if (!skipComment()) {
        return invalid("unfinished long comment", EOF);
      }
    }
    return new Token(Kind.END, EOF, null, line);
  }

  private Token token() {
    char c = peek(0);
    if (isDigit(c) || (c == '.' && isDigit(peek(1)))) {
      return number();
    } else if (isLetter(c) || c == '_') {
      String word = wordFrom(at);
      return new Token(KEYWORDS.contains(word) ? Kind.SYMBOL : Kind.NAME, word, word, line);
    } else if (c == '"' || c == '\'') {
      return quotedString(c);
    } else if (c == '[' && (peek(1) == '[' || peek(1) == '=')) {
      return longString();
    }
    for (String symbol : LONG_SYMBOLS) {
      if (source.startsWith(symbol, at)) {
        at += symbol.length();
        return new Token(Kind.SYMBOL, symbol, null, line);
      }
    }
    at++;
    if ("+-*/%^#<>=(){}[];:,.".indexOf(c) >= 0) {
      return new Token(Kind.SYMBOL, String.valueOf(c), null, line);
    }
    return invalid(null, c < ' ' || c == 127 ? "char(" + (int) c + ")" : String.valueOf(c));
  }

  private Token number() {
    int start = at;
    while (isDigit(peek(0)) || peek(0) == '.') {
      at++;
    }
    if ((peek(0) | 0x20) == 'e') {
      at += peek(1) == '-' || peek(1) == '+' ? 2 : 1;
    }
    String text = wordFrom(start);
    Double value = Numbers.parse(text);
    return value == null
        ? invalid("malformed number", text)
        : new Token(Kind.NUMBER, text, value, line);
  }

  private String wordFrom(int start) {
    while (isLetter(peek(0)) || isDigit(peek(0)) || peek(0) == '_') {
      at++;
    }
    return source.substring(start, at);
  }

  private Token quotedString(char quote) {
    StringBuilder text = new StringBuilder().append(quote);
    at++;
    while (peek(0) != quote) {
      if (at >= source.length() || isNewline()) {
        return invalid("unfinished string", isNewline() ? text.toString() : EOF);
      }
      char c = source.charAt(at++);
      int value = c == '\\' ? escape() : c;
      if (value > 255) {
        return invalid("escape sequence too large", text.toString());
      }
      text.append((char) value);
    }
    at++;
    String value = text.substring(1);
    return new Token(Kind.STRING, text.append(quote).toString(), value, line);
  }

  private int escape() {
    if (isNewline()) {
      skipNewline();
      return '\n';
    }
    if (isDigit(peek(0))) {
      int value = 0;
      for (int i = 0; i < 3 && isDigit(peek(0)); i++) {
        value = value * 10 + source.charAt(at++) - '0';
      }
      return value;
    }
    char c = peek(0);
    at++;
    int known = "abfnrtv".indexOf(c);
    return known < 0 ? c : "\007\b\f\n\r\t\013".charAt(known);
  }

  private Token longString() {
    int start = at;
    int level = openingLevel();
    if (peek(level + 1) != '[') {
      return invalid("invalid long string delimiter", source.substring(at, at + level + 1));
    }
    String value = longText(level);
    return value == null
        ? invalid("unfinished long string", EOF)
        : new Token(Kind.STRING, source.substring(start, at), value, line);
  }

  private int openingLevel() {
    int level = 0;
    while (peek(level + 1) == '=') {
      level++;
    }
    return level;
  }

  private @Nullable String longText(int level) {
    String closing = "]" + "=".repeat(level) + "]";
    at += closing.length();
    if (isNewline()) {
      skipNewline();
    }
    StringBuilder text = new StringBuilder();
    while (!source.startsWith(closing, at)) {
      if (at == source.length()) {
        return null;
      } else if (isNewline()) {
        skipNewline();
        text.append('\n');
      } else {
        text.append(source.charAt(at++));
      }
    }
    at += closing.length();
    return text.toString();
  }

  /** Returns false if a long comment never ends. */
  private boolean skipComment() {
    at += 2;
    if (peek(0) == '[' && peek(openingLevel() + 1) == '[') {
      return longText(openingLevel()) != null;
    }
    while (at < source.length() && !isNewline()) {
      at++;
    }
    return true;
  }

  private boolean isNewline() {
    return peek(0) == '\n' || peek(0) == '\r';
  }

  private void skipNewline() {
    char first = source.charAt(at++);
    if (isNewline() && peek(0) != first) {
      at++;
    }
    line++;
  }

  private char peek(int ahead) {
    return Values.peek(source, at + ahead);
  }

  private Token invalid(@Nullable String complaint, String near) {
    return new Token(Kind.INVALID, near, complaint, line);
  }
}
