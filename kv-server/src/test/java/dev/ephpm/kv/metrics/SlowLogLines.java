package dev.ephpm.kv.metrics;

import ch.qos.logback.classic.Level;
import ch.qos.logback.classic.Logger;
import ch.qos.logback.classic.spi.ILoggingEvent;
import ch.qos.logback.core.read.ListAppender;
import java.util.List;
import org.slf4j.LoggerFactory;

/** What the slow log writes until this is closed, whatever level an earlier test has set. */
final class SlowLogLines implements AutoCloseable {
  private final Logger logger = (Logger) LoggerFactory.getLogger(SlowLog.class);
  private final ListAppender<ILoggingEvent> appender = new ListAppender<>();

  SlowLogLines() {
    appender.start();
    logger.addAppender(appender);
    logger.setLevel(Level.INFO);
  }

  /** Each is its level in brackets, then its message. */
  List<String> lines() {
    synchronized (appender) {
      return appender.list.stream().map(Object::toString).toList();
    }
  }

  @Override
  public void close() {
    logger.setLevel(null);
    logger.detachAppender(appender);
  }
}
