<?php

declare(strict_types=1);

namespace Ephpm\Testing;

use Psr\Log\NullLogger;
use Symfony\Bundle\FrameworkBundle\FrameworkBundle;
use Symfony\Component\Config\Loader\LoaderInterface;
use Symfony\Component\DependencyInjection\ContainerBuilder;
use Symfony\Component\HttpKernel\Kernel;

/** A Symfony application that consists of the framework bundle and one piece of configuration. */
final class SymfonyKernel extends Kernel
{
    public function __construct(private readonly string $directory, private readonly string $yaml)
    {
        require_once 'Symfony/Component/Yaml/autoload.php';
        parent::__construct('prod', false);
    }

    public function registerBundles(): iterable
    {
        return [new FrameworkBundle()];
    }

    public function registerContainerConfiguration(LoaderInterface $loader): void
    {
        $loader->load(static function (ContainerBuilder $container): void {
            $container->loadFromExtension('framework', ['secret' => 'test']);
            $container->register('logger', NullLogger::class);
        });
        file_put_contents("$this->directory/config.yaml", $this->yaml);
        $loader->load("$this->directory/config.yaml");
    }

    public function getProjectDir(): string
    {
        return $this->directory;
    }
}
