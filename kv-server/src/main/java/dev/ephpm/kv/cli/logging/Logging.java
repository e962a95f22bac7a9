package dev.ephpm.kv.cli.logging;

import static java.nio.charset.StandardCharsets.UTF_8;

import ch.qos.logback.classic.AsyncAppender;
import ch.qos.logback.classic.Level;
import ch.qos.logback.classic.Logger;
import ch.qos.logback.classic.LoggerContext;
import ch.qos.logback.classic.spi.Configurator;
import ch.qos.logback.classic.spi.ILoggingEvent;
import ch.qos.logback.core.Appender;
import ch.qos.logback.core.ConsoleAppender;
import ch.qos.logback.core.encoder.LayoutWrappingEncoder;
import ch.qos.logback.core.spi.ContextAwareBase;
import org.slf4j.LoggerFactory;

/**
 * Sends the log to standard error. Logback finds this class as a service, which spares every start
 * its XML machinery; {@code -Dlogback.configurationFile} brings that back.
 */
public final class Logging extends ContextAwareBase implements Configurator {
  private static final String CONSOLE = "ephpm-kv-console";
  private static final int QUEUED_EVENTS = 4096;

  @Override
  public ExecutionStatus configure(LoggerContext context) {
    if (System.getProperty("logback.configurationFile") != null) {
      return ExecutionStatus.INVOKE_NEXT_IF_ANY;
    }
    LayoutWrappingEncoder<ILoggingEvent> encoder = new LayoutWrappingEncoder<>();
    encoder.setCharset(UTF_8);
    encoder.setLayout(new LineLayout());
    ConsoleAppender<ILoggingEvent> console = new ConsoleAppender<>();
    console.setContext(context);
    console.setName(CONSOLE);
    console.setTarget("System.err");
    console.setEncoder(encoder);
    console.start();

    Logger root = context.getLogger(Logger.ROOT_LOGGER_NAME);
    root.setLevel(Level.WARN);
    root.addAppender(console);
    context.getLogger("dev.ephpm").setLevel(Level.INFO);
    // It warns of every message to a member that is gone, which the cluster reports once.
    context.getLogger("io.scalecube").setLevel(Level.ERROR);
    return ExecutionStatus.DO_NOT_INVOKE_NEXT_IF_ANY;
  }

  /**
   * Sets the level, and moves the writing to a thread of its own: when whoever reads the log falls
   * far behind, lines are dropped and clients are still served.
   */
  public static void startForDaemon(String level) {
    LoggerContext context = loggerContext();
    Logger root = context.getLogger(Logger.ROOT_LOGGER_NAME);
    Appender<ILoggingEvent> console = root.getAppender(CONSOLE);
    if (console == null) {
      return;
    }
    context.getLogger("dev.ephpm").setLevel(Level.toLevel(level));
    root.setLevel(level.equals("error") ? Level.ERROR : Level.WARN);

    AsyncAppender queue = new AsyncAppender();
    queue.setContext(context);
    queue.setQueueSize(QUEUED_EVENTS);
    queue.setNeverBlock(true);
    queue.addAppender(console);
    queue.start();
    root.detachAppender(console);
    root.addAppender(queue);
  }

  /** Writes out what is queued. Nothing is logged afterwards. */
  public static void stop() {
    loggerContext().stop();
  }

  private static LoggerContext loggerContext() {
    return (LoggerContext) LoggerFactory.getILoggerFactory();
  }
}
