package dev.ephpm.kv.script.lua;

import org.jspecify.annotations.Nullable;
import org.luaj.vm2.Lua;

/**
 * Where the source got a value from, for error messages.
 *
 * @param kind local, global, field, upvalue or method
 */
record Variable(String kind, String name) {
  /** An operand with no name. */
  static final int NONE = -1;

  /** The operand that stands for an upvalue, where others stand for registers. */
  static int upvalue(int index) {
    return -2 - index;
  }

  /** The variable behind an operand of the instruction at {@code pc}, if there is one. */
  static @Nullable Variable of(Code code, int pc, int operand) {
    if (operand < NONE) {
      return new Variable("upvalue", code.captures[-2 - operand].name());
    } else if (operand == NONE || Lua.ISK(operand)) {
      return null;
    }
    int register = 0;
    for (Code.Local local : code.locals) {
      if (local.from() <= pc && pc < local.to() && register++ == operand) {
        return new Variable("local", local.name());
      }
    }
    int writer = lastWriter(code, pc, operand);
    if (writer < 0) {
      return null;
    }
    int instruction = code.instructions[writer];
    int b = Lua.GETARG_B(instruction);
    return switch (Lua.GET_OPCODE(instruction)) {
      case Code.OP_GETGLOBAL -> new Variable("global", key(code, instruction));
      case Lua.OP_GETTABLE, Lua.OP_GETTABUP -> new Variable("field", key(code, instruction));
      case Lua.OP_SELF -> new Variable("method", key(code, instruction));
      case Lua.OP_GETUPVAL -> of(code, writer, upvalue(b));
      case Lua.OP_MOVE -> b < operand ? of(code, pc, b) : null;
      default -> null;
    };
  }

  private static String key(Code code, int instruction) {
    int c = Lua.GETARG_C(instruction);
    return Lua.ISK(c) && code.constants[Lua.INDEXK(c)] instanceof String name ? name : "?";
  }

  /** The last instruction to set a register on a path to {@code end} that takes forward jumps. */
  private static int lastWriter(Code code, int end, int register) {
    int writer = -1;
    for (int pc = 0; pc < end; pc++) {
      int instruction = code.instructions[pc];
      int a = Lua.GETARG_A(instruction);
      int opcode = Lua.GET_OPCODE(instruction);
      boolean writes =
          switch (opcode) {
            case Lua.OP_CALL, Lua.OP_TAILCALL, Lua.OP_VARARG, Lua.OP_TFORCALL -> register >= a;
            case Lua.OP_LOADNIL -> register >= a && register <= a + Lua.GETARG_B(instruction);
            case Lua.OP_SELF -> register == a || register == a + 1;
            case Lua.OP_TEST, Code.OP_GETGLOBAL, Code.OP_ARGTABLE -> register == a;
            case Code.OP_SETGLOBAL -> false;
            default -> register == a && Lua.testAMode(opcode);
          };
      writer = writes ? pc : writer;
      int jump = Lua.GETARG_sBx(instruction);
      if (opcode == Lua.OP_JMP && jump > 0 && pc + jump < end) {
        pc += jump;
      } else if (opcode == Lua.OP_SETLIST && Lua.GETARG_C(instruction) == 0) {
        pc++;
      }
    }
    return writer;
  }
}
