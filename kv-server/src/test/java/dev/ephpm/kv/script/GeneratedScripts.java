package dev.ephpm.kv.script;

import static dev.ephpm.kv.script.ScriptCorpus.eval;

import java.util.List;
import java.util.Random;
import java.util.function.Supplier;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/** Seeded requests that probe one part of Lua each, with input both valid and not. */
public final class GeneratedScripts {
  /** The parts that are probed. */
  public enum Topic {
    NUMBERS,
    NUMERALS,
    FORMAT,
    PATTERNS,
    JSON,
    MESSAGE_PACK,
    STRUCT,
    BIT,
    PROGRAMS
  }

  private final Random random;

  private GeneratedScripts(long seed) {
    random = new Random(seed);
  }

  public static List<String[]> about(Topic topic, long seed, int count) {
    GeneratedScripts scripts = new GeneratedScripts(seed);
    return Stream.generate(() -> scripts.next(topic)).limit(count).toList();
  }

  private String[] next(Topic topic) {
    return switch (topic) {
      case NUMBERS ->
          eval(
              "local x, y = tonumber(ARGV[1]), tonumber(ARGV[2]) return show(x, x .. '',"
                  + " redis.call('echo', x), cjson.encode(x), cmsgpack.pack(x), x + y, x * y,"
                  + " x / y, x % y, math.fmod(x, y), math.floor(x), math.modf(x))",
              number(), number());
      case NUMERALS ->
          eval("= tonumber(ARGV[1])", some(5, "0|1|9|25|.|e|E|-|+|0x|f|p| |inf|nan|\t"));
      case FORMAT -> format();
      case PATTERNS ->
          eval(
              "local s, p = ARGV[1], ARGV[2] local function all() local r = {}"
                  + " for a, b in s:gmatch(p) do r[#r + 1] = {a, b} end return r end"
                  + " return show({pcall(string.find, s, p, ARGV[3])}, {pcall(string.match, s, p)},"
                  + " {pcall(string.gsub, s, p, ARGV[4])}, pcall(all))",
              some(10, "a|a|b|ab|B|1| |(|)|-|]|%|.|\0|\377"),
              some(
                  6,
                  "a|b|.|.|%a|%d|%s|%W|%p|%z|%U|%.|[ab]|[^a]|[a-c1]|[%d%]]|[]-]|*|*|+|-|?|^|$|(|)"
                      + "|(.)|(a*)|()|%1|%b()|%f[%w]|%|[|]|%b|%f|\377"),
              Integer.toString(random.nextInt(9) - 4),
              some(3, "x|%0|%1|%2|%%|%y"));
      case JSON ->
          eval(
              "local v = cjson.decode(ARGV[1]) local ok, text = pcall(cjson.encode, v)"
                  + " return show(v, ok and #text, ok and cjson.decode(text))",
              damaged(json(3), "{|}|[|]|,|:|\"|\\|\\u|-|e|0|n|t| |\0"));
      case MESSAGE_PACK ->
          random.nextBoolean()
              ? eval(
                  "local packed = cmsgpack.pack(cjson.decode(ARGV[1]))"
                      + " return show(#packed, cmsgpack.unpack(packed))",
                  json(3))
              : eval(
                  "= cmsgpack.unpack(ARGV[1])",
                  some(
                      12,
                      "\0|\0|\1|\2|a|\377|\201|\221|\222|\241|\300|\302|\303|\304|\312|\313|\314"
                          + "|\315|\316|\317|\320|\321|\322|\323|\331|\332|\334|\336"));
      case STRUCT ->
          eval(
              "local f = ARGV[1] local ok, packed = pcall(struct.pack, f, unpack(ARGV, 2))"
                  + " return show(packed, {pcall(struct.size, f)},"
                  + " ok and {pcall(struct.unpack, f, packed)})",
              some(5, "b|B|h|H|i|I|l|L|T|i3|I5|i8|f|d|s|c|c2|x|<|>|!|!2|!4| "),
              integer(),
              integer(),
              integer(),
              integer(),
              integer());
      case BIT ->
          eval(
              "local r = {} for name, f in pairs(bit) do r[name] = f(ARGV[1], ARGV[2]) end"
                  + " return show(r)",
              integer() + pick("||.5|.25"),
              Integer.toString(random.nextInt(80) - 40));
      case PROGRAMS ->
          eval(
              "local a, b, c, t, fs = 1, 2, false, {}, {} local function id(...) return ... end "
                  + block(3)
                  + " for i, f in ipairs(fs) do fs[i] = {f()} end return show(a, b, c, t, fs)");
    };
  }

  private String[] format() {
    String conversion = pick("d|i|u|o|x|X|e|E|f|g|G|s|c");
    String flags = some(2, "sc".contains(conversion) ? "-" : "-|+| |0|#");
    // The GNU C library drops digits from "%#g" when rounding carries into the exponent.
    flags = "gG".contains(conversion) ? flags.replace("#", "") : flags;
    String specification =
        "%" + flags + pick("||1|8|25") + pick("||.|.0|.1|.5|.17|.40") + conversion;
    String value = "diuoxX".contains(conversion) ? integer() : number();
    return eval(
        "return string.format(ARGV[1], tonumber(ARGV[2]))",
        "<" + specification + ">",
        conversion.equals("c") ? Integer.toString(random.nextInt(600)) : value);
  }

  private String integer() {
    return Long.toString(random.nextLong() >> (12 + random.nextInt(52)));
  }

  private String number() {
    double value =
        switch (random.nextInt(5)) {
          case 0 -> Double.longBitsToDouble(random.nextLong());
          case 1 -> (double) (random.nextLong() >> random.nextInt(64));
          case 2 -> random.nextInt(100_000) / Math.pow(10, random.nextInt(12));
          case 3 -> (random.nextInt(2001) - 1000) / 16.0;
          default -> Math.pow(10, random.nextInt(40) - 20) * (1 - random.nextInt(3) * 1e-15);
        };
    return Double.toString(Double.isFinite(value) ? value : 0);
  }

  private String json(int depth) {
    return switch (random.nextInt(depth == 0 ? 4 : 7)) {
      case 0 -> pick("true|false|null|0|-0.5");
      case 1 -> random.nextBoolean() ? integer() : number();
      case 2, 3 -> jsonString();
      case 4 -> "[" + several(4, () -> json(depth - 1), ", ") + "]";
      default -> "{" + several(4, () -> jsonString() + ":" + json(depth - 1), ",") + "}";
    };
  }

  private String jsonString() {
    return '"'
        + some(4, "a|b|/|\\/|\\n|\\\"|\\\\|\\u0001|\\u20ac|\\uD834\\uDD1E|\177|\351|\t")
        + '"';
  }

  private String damaged(String text, String pieces) {
    if (random.nextBoolean()) {
      return text;
    }
    int at = random.nextInt(text.length());
    return text.substring(0, at) + some(1, pieces) + text.substring(at + random.nextInt(2));
  }

  private String block(int depth) {
    return several(4, () -> statement(depth), " ");
  }

  private String statement(int depth) {
    String name = pick("a|b|c");
    return switch (random.nextInt(depth == 0 ? 5 : 10)) {
      case 0 -> name + " = " + expression(3) + ";";
      case 1 -> "local " + name + pick("|, b|, c, a") + pick("| = " + expression(2)) + ";";
      case 2 ->
          name + ", t.x, " + pick("a|b|c") + " = " + expression(2) + ", " + expression(2) + ";";
      case 3 -> "t[#t + 1] = show(" + expression(3) + ");";
      case 4 -> "fs[#fs + 1] = function() local old = a a = b return old, c end;";
      case 5 ->
          "if %s then %s elseif %s then %s else %s end"
              .formatted(
                  expression(2),
                  block(depth - 1),
                  expression(2),
                  block(depth - 1),
                  block(depth - 1));
      case 6 -> "for " + name + " = 1, 2 do " + loopBody(depth) + " end";
      case 7 -> "for _, " + name + " in ipairs{3, 'x'} do " + loopBody(depth) + " end";
      case 8 -> "do local n = 0 repeat n = n + 1 " + loopBody(depth) + " until n > 1 or c end";
      default -> "do local n = 0 while n < 2 do n = n + 1 " + loopBody(depth) + " end end";
    };
  }

  private String loopBody(int depth) {
    String exit = " if " + expression(1) + " then " + block(0) + " break end ";
    return block(depth - 1) + (random.nextBoolean() ? exit : " ") + block(0);
  }

  private String expression(int depth) {
    if (depth == 0) {
      return pick("a|b|c|a|b|c|nil|true|false|1|2.5|'s'|t.x");
    }
    String left = expression(random.nextInt(depth));
    String right = expression(random.nextInt(depth));
    return switch (random.nextInt(8)) {
      case 0, 1, 2 -> left + pick(" and | or | == | ~= ") + right;
      case 3 -> "not " + left;
      case 4 -> "(" + left + pick(" and | or ") + right + ")";
      case 5 -> "id(" + left + ", " + right + ")";
      case 6 -> "((tonumber(%s) or 3) %s 2)".formatted(left, pick("+|-|*|%|<|>=|.."));
      default -> "select('#', " + left + ", " + right + ")";
    };
  }

  private String pick(String choices) {
    String[] each = choices.split("\\|", -1);
    return each[random.nextInt(each.length)];
  }

  private String some(int most, String choices) {
    return several(most, () -> pick(choices), "");
  }

  private String several(int most, Supplier<String> part, String separator) {
    return Stream.generate(part)
        .limit(random.nextInt(most + 1))
        .collect(Collectors.joining(separator));
  }
}
