package dev.ephpm.kv;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.awaitility.Awaitility.await;
import dev.ephpm.kv.testing.ManualClock;
import dev.ephpm.kv.testing.RespClient;
import dev.ephpm.kv.testing.TestDaemon;
import dev.ephpm.kv.testing.ServerProcess;
import dev.ephpm.kv.store.compression.Compression;
import dev.ephpm.kv.config.StartupException;
import dev.ephpm.resp.RespValue;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.Random;
import java.util.concurrent.CompletableFuture;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import java.time.Duration;
import java.nio.file.Path;
import java.nio.file.Files;
import java.io.IOException;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.ValueSource;
import org.junit.jupiter.params.provider.MethodSource;
import org.junit.jupiter.params.provider.Arguments;
import static com.tngtech.archunit.lang.syntax.ArchRuleDefinition.classes;
import static com.tngtech.archunit.lang.syntax.ArchRuleDefinition.fields;
import static com.tngtech.archunit.lang.syntax.ArchRuleDefinition.noClasses;
import static com.tngtech.archunit.library.dependencies.SlicesRuleDefinition.slices;
import com.tngtech.archunit.core.domain.JavaClasses;
import com.tngtech.archunit.core.importer.ClassFileImporter;

/** Holds the direction of dependencies that docs/architecture.md describes. */
class ArchitectureTest {
  private static final JavaClasses SOURCE =
      new ClassFileImporter().withImportOption(location -> !location.contains("/test")).importPackages("dev.ephpm");

  @Test
  void packagesFormNoCycle() {
    slices().matching("dev.ephpm.kv.(*)..").should().beFreeOfCycles().check(SOURCE);
    slices().matching("dev.ephpm.kv.command.(*)..").should().beFreeOfCycles().check(SOURCE);
  }

  @ParameterizedTest
  @CsvSource({
    "dev.ephpm.resp, io.netty",
    "dev.ephpm.kv.store, com.sun.jna sun.misc com.github.luben com.aayushatharva",
    "dev.ephpm.kv.collection, dev.ephpm.kv.store",
    "dev.ephpm.kv.tenant, javax.crypto",
    "dev.ephpm.kv.command, dev.ephpm.resp dev.ephpm.kv.store dev.ephpm.kv.collection dev.ephpm.kv.tenant"
  })
  void layerKnowsOnlyWhatIsBelowIt(String layer, String allowed) {
    String[] packages =
        Stream.of((layer + " " + allowed + " java org.jspecify org.slf4j").split(" ", -1)).map(name -> name + "..").toArray(String[]::new);
    classes().that().resideInAPackage(layer + "..").should().onlyDependOnClassesThat().resideInAnyPackage(packages).check(SOURCE);
  }

  @Test
  void addressesStayInsideTheStore() {
    noClasses().that().resideOutsideOfPackage("dev.ephpm.kv.store..").should().dependOnClassesThat().haveNameMatching("sun.misc.Unsafe|.*store.memory.Native").check(SOURCE);
  }

  @Test
  void noStaticFieldCanBeReassigned() {
    fields().that().areStatic().should().beFinal().check(SOURCE);
  }
}
