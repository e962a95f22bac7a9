package dev.ephpm.kv.script.lua;

import dev.ephpm.kv.script.lua.Lexer.Kind;
import dev.ephpm.kv.script.lua.Lexer.Token;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;

/**
 * Lua 5.1 source, rewritten so that LuaJ's 5.2 compiler sees only its grammar.
 *
 * <p>Every name becomes {@code v7} and every string or number {@code "v7"}, an index into a table
 * of literals. So LuaJ applies neither its escapes nor its keyword {@code goto}, parses no number,
 * folds no constant with its own arithmetic, and keeps none of a tenant's text in its static string
 * cache. Each token stands on a line of its own, so a line that LuaJ reports names a token, from
 * which the real line and Lua 5.1's "near" follow.
 */
final class Transcript {
  /** The literal that initialises the {@code arg} of a variadic function. */
  static final Object ARG_TABLE = new Object();

  /** What a token takes while it is compiled, here and in LuaJ. */
  private static final long TOKEN_BYTES = 160;

  private final List<Token> tokens = new ArrayList<>();
  private final StringBuilder text = new StringBuilder();
  private final List<Object> literals = new ArrayList<>();
  private final Map<Object, Integer> literalIndex = new HashMap<>();

  Transcript(String source, Meter meter) {
    meter.allocate(2L * source.length());
    boolean mentionsArg = source.contains("arg");
    boolean inSignature = false;
    Lexer lexer = new Lexer(source);
    Token token = lexer.next();
    for (; token.kind() != Kind.END && token.kind() != Kind.INVALID; token = lexer.next()) {
      boolean endsVariadicSignature = inSignature && token.is(")") && last().is("...");
      inSignature = token.is("function") || (inSignature && !token.is(")"));
      write(token, spell(token));
      if (endsVariadicSignature && mentionsArg) {
        write(token, "local " + alias("arg") + "=\"" + alias(ARG_TABLE) + "\";");
      }
      meter.tick(10);
      if (tokens.size() % 1024 == 0) {
        meter.allocate(tokens.size() * TOKEN_BYTES);
      }
    }
    write(token, token.kind() == Kind.END ? "" : "$");
  }

  /** The source for LuaJ. */
  CharSequence text() {
    return text;
  }

  int tokenCount() {
    return tokens.size();
  }

  /** The token on a line of {@link #text}. */
  Token tokenAt(int line) {
    return tokens.get(Math.max(1, Math.min(line, tokens.size())) - 1);
  }

  /** What a name or string of {@link #text} stands for. LuaJ's own names stand for themselves. */
  Object literal(String alias) {
    return alias.startsWith("v")
        ? literals.get(Integer.parseInt(alias, 1, alias.length(), 10))
        : alias;
  }

  private String spell(Token token) {
    Object value = token.value();
    if (value == null || token.kind() == Kind.SYMBOL) {
      return token.text();
    } else if (token.kind() == Kind.NAME) {
      // A method declares this one itself.
      return value.equals("self") ? "self" : alias(value);
    } else if (token.kind() == Kind.NUMBER && couldEndCallee()) {
      // "f 1" is an error, and must not turn into a call with a string.
      return "0";
    }
    return '"' + alias(value) + '"';
  }

  private boolean couldEndCallee() {
    if (tokens.isEmpty()) {
      return false;
    }
    Token last = last();
    return last.kind() != Kind.SYMBOL || last.is(")") || last.is("]") || last.is("}");
  }

  private Token last() {
    return tokens.get(tokens.size() - 1);
  }

  private String alias(Object literal) {
    Integer index = literalIndex.putIfAbsent(literal, literals.size());
    if (index == null) {
      index = literals.size();
      literals.add(literal);
    }
    return "v" + index;
  }

  private void write(Token token, String spelling) {
    tokens.add(token);
    text.append(spelling).append('\n');
  }
}
