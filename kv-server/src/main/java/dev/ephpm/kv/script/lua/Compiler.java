package dev.ephpm.kv.script.lua;

import dev.ephpm.kv.script.lua.Lexer.Token;
import java.io.IOException;
import java.io.InputStream;
import java.io.UncheckedIOException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;
import org.luaj.vm2.LocVars;
import org.luaj.vm2.Lua;
import org.luaj.vm2.LuaString;
import org.luaj.vm2.LuaValue;
import org.luaj.vm2.Prototype;
import org.luaj.vm2.Upvaldesc;
import org.luaj.vm2.compiler.LuaC;

/** Compiles Lua 5.1 text, never a binary chunk, by way of a {@link Transcript} and LuaJ. */
public final class Compiler {
  private static final Pattern COMPLAINT =
      Pattern.compile(":(\\d+): (.*?)(?: at line (\\d+)(\\)?))?$", Pattern.DOTALL);
  private static final int FUNCTION_BYTES = 256;
  private static final int TOKEN_BYTES = 24;

  private final String name;
  private final Meter meter;
  private final Transcript transcript;

  /** The line of the transcript that LuaJ is reading. */
  private int reading = 1;

  private int functions;

  private Compiler(String source, String name, Meter meter) {
    this.name = name;
    this.meter = meter;
    this.transcript = new Transcript(source, meter);
  }

  /**
   * Compiles source, charging the work to a meter.
   *
   * @throws LuaError with Lua 5.1's message, if the source is not valid
   */
  public static Chunk compile(String source, String name, Meter meter) {
    Compiler compiler = new Compiler(source, name, meter);
    Code main = compiler.convert(compiler.parse());
    long footprint =
        source.length()
            + (long) TOKEN_BYTES * compiler.transcript.tokenCount()
            + (long) FUNCTION_BYTES * compiler.functions;
    meter.allocate(footprint);
    return new Chunk(name, main, footprint);
  }

  @SuppressWarnings("InputStreamSlowMultibyteRead") // LuaJ reads a byte at a time.
  private Prototype parse() {
    CharSequence text = transcript.text();
    InputStream input =
        new InputStream() {
          private int at;

          @Override
          public int read() {
            meter.tick(4);
            int c = at < text.length() ? text.charAt(at++) : -1;
            reading += c == '\n' ? 1 : 0;
            return c;
          }
        };
    try {
      return LuaC.instance.compile(input, "=");
    } catch (org.luaj.vm2.LuaError e) {
      throw translate(String.valueOf(e.getMessage()));
    } catch (NullPointerException | IndexOutOfBoundsException e) {
      // LuaJ trips over its own message when a function passes one of its limits.
      throw error(reading - 1, "function has more than 200 local variables, or is too large");
    } catch (StackOverflowError e) {
      // It recurses over the targets of an assignment with no limit.
      throw error(reading - 1, "chunk has too many syntax levels");
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  /** Puts a complaint of LuaJ in the words of Lua 5.1. */
  private LuaError translate(String message) {
    Matcher parts = COMPLAINT.matcher(message);
    if (!parts.find()) {
      return error(reading - 1, message);
    }
    int at = Integer.parseInt(parts.group(1));
    String complaint = parts.group(2).replace("<eos>", "<eof>");
    Token near = transcript.tokenAt(at);
    if (near.kind() == Lexer.Kind.INVALID && near.value() instanceof String lexical) {
      complaint = lexical;
    } else if (complaint.startsWith("unexpected symbol")) {
      complaint = "unexpected symbol";
    } else if (complaint.equals("syntax error") && !near.is("=") && !near.is(",")) {
      complaint = "'=' expected";
    } else if (complaint.endsWith("syntax levels")) {
      return error(at, complaint);
    } else if (parts.group(3) != null) {
      int earlier = Integer.parseInt(parts.group(3));
      int line = transcript.tokenAt(earlier).line();
      if (complaint.startsWith("no visible label")) {
        at = earlier + 1;
        complaint = "no loop to break";
      } else if (line == near.line()) {
        complaint = complaint.replaceFirst(" \\(to close.*", "");
      } else {
        complaint += " at line " + line + parts.group(4);
      }
    }
    return error(at, complaint + " near '" + Values.beforeNul(transcript.tokenAt(at).text()) + "'");
  }

  private LuaError error(int at, String message) {
    return new LuaError(Chunk.position(name, transcript.tokenAt(at).line()) + message);
  }

  private Code convert(Prototype function) {
    functions++;
    @Nullable Object[] constants = new Object[function.k.length];
    for (int i = 0; i < constants.length; i++) {
      constants[i] = constant(function.k[i]);
    }
    Code.Capture[] captures = new Code.Capture[function.upvalues.length];
    Arrays.setAll(captures, i -> capture(function.upvalues[i]));
    int[] instructions = function.code.clone();
    for (int pc = 0; pc < instructions.length; pc++) {
      int instruction = instructions[pc];
      instructions[pc] = (instruction & ~Lua.MASK_OP) | opcode(instruction, captures, constants);
      pc += Lua.GET_OPCODE(instruction) == Lua.OP_SETLIST && Lua.GETARG_C(instruction) == 0 ? 1 : 0;
    }
    int[] lines = new int[instructions.length];
    Arrays.setAll(lines, pc -> transcript.tokenAt(function.lineinfo[pc]).line());
    List<Code> children = new ArrayList<>();
    for (Prototype child : function.p) {
      children.add(convert(child));
    }
    List<Code.Local> locals = new ArrayList<>();
    for (LocVars local : function.locvars) {
      locals.add(new Code.Local(name(local.varname), local.startpc, local.endpc));
    }
    return new Code(
        instructions,
        lines,
        constants,
        captures,
        List.copyOf(children),
        List.copyOf(locals),
        function.numparams,
        function.is_vararg != 0,
        function.maxstacksize);
  }

  private static int opcode(
      int instruction, Code.Capture[] captures, @Nullable Object[] constants) {
    int opcode = Lua.GET_OPCODE(instruction);
    return switch (opcode) {
      case Lua.OP_GETTABUP ->
          captures[Lua.GETARG_B(instruction)].isEnvironment() ? Code.OP_GETGLOBAL : opcode;
      case Lua.OP_SETTABUP ->
          captures[Lua.GETARG_A(instruction)].isEnvironment() ? Code.OP_SETGLOBAL : opcode;
      case Lua.OP_LOADK ->
          Transcript.ARG_TABLE.equals(constants[Lua.GETARG_Bx(instruction)])
              ? Code.OP_ARGTABLE
              : opcode;
      default -> opcode;
    };
  }

  private @Nullable Object constant(LuaValue value) {
    return switch (value.type()) {
      case LuaValue.TNIL -> null;
      case LuaValue.TBOOLEAN -> value.toboolean();
      default -> transcript.literal(value.tojstring());
    };
  }

  private Code.Capture capture(Upvaldesc upvalue) {
    boolean environment = upvalue.name.tojstring().equals("_ENV");
    return new Code.Capture(name(upvalue.name), upvalue.instack, environment ? -1 : upvalue.idx);
  }

  private String name(LuaString alias) {
    return (String) transcript.literal(alias.tojstring());
  }
}
