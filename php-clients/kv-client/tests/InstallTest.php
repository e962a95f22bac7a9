<?php

declare(strict_types=1);

namespace Ephpm\Kv\Tests;

use Ephpm\Cache\Laravel\EphpmCacheServiceProvider;
use Ephpm\Testing\DaemonTestCase;
use Ephpm\Testing\Process;
use Ephpm\Testing\Scratch;
use Illuminate\Filesystem\Filesystem;
use Illuminate\Foundation\PackageManifest;

/**
 * Installs the packages as their READMEs say, into a project outside the checkout and without a network.
 *
 * @group once
 */
final class InstallTest extends DaemonTestCase
{
    private const PACKAGES = __DIR__ . '/../..';

    public function testFromAPath(): void
    {
        $url = realpath(self::PACKAGES) . '/*';
        $this->assertInstalls(['type' => 'path', 'url' => $url, 'options' => ['symlink' => false]]);
    }

    public function testFromArchives(): void
    {
        $archives = Scratch::directory();
        (new Process([self::PACKAGES . '/package', $archives], self::composerEnvironment()))->finish();

        $this->assertInstalls(['type' => 'artifact', 'url' => $archives]);
    }

    private function assertInstalls(array $repository): void
    {
        $project = Scratch::directory();
        file_put_contents("$project/composer.json", json_encode([
            'repositories' => [$repository, ['packagist.org' => false]],
            // The frameworks come from Debian.
            'replace' => array_fill_keys(['illuminate/cache', 'illuminate/contracts', 'illuminate/support'], '8.83.26')
                + ['symfony/cache' => '5.4.23'],
        ]));
        $require = ['composer', 'require', 'ephpm/session-handler', 'ephpm/cache-laravel', 'ephpm/cache-symfony'];
        (new Process([...$require, '--no-interaction', '--no-audit'], self::composerEnvironment(), $project))->finish();
        copy(__DIR__ . '/fixtures/installed.php', "$project/index.php");

        self::assertSame($project, Process::php(["$project/index.php"])->finish());
        self::assertSame(['function', 'laravel:k', 'php_session:installed', 'symfony:k'], $this->keys());
        $preload = ['-dopcache.enable_cli=1', '-dopcache.preload_user=' . posix_getpwuid(posix_geteuid())['name']];
        $preload[] = "-dopcache.preload=$project/vendor/ephpm/session-handler/preload.php";
        self::assertSame($project, Process::php([...$preload, "$project/index.php"])->finish());
        self::assertFileExists("$project/vendor/ephpm/kv-client/LICENSE");
        $discovered = new PackageManifest(new Filesystem(), $project, "$project/packages.php");
        self::assertSame([EphpmCacheServiceProvider::class], $discovered->providers());
    }

    private static function composerEnvironment(): array
    {
        return [
            'COMPOSER_HOME' => Scratch::directory(),
            'COMPOSER_ALLOW_SUPERUSER' => '1',
            'COMPOSER_DISABLE_NETWORK' => '1',
        ];
    }
}
