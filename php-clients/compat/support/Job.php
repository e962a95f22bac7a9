<?php

declare(strict_types=1);

namespace Ephpm\Compat;

use Illuminate\Bus\Queueable;
use Illuminate\Contracts\Queue\ShouldQueue;
use Illuminate\Queue\InteractsWithQueue;
use RuntimeException;
use Throwable;

/** A Laravel job that prints each attempt, and fails as often as it is told to. */
final class Job implements ShouldQueue
{
    use InteractsWithQueue;
    use Queueable;

    public int $tries = 3;
    public int $backoff = 0;

    public function __construct(private string $name, private int $failures = 0)
    {
    }

    public function handle(): void
    {
        echo "$this->name#{$this->attempts()}\n";
        if ($this->attempts() <= $this->failures) {
            throw new RuntimeException("attempt {$this->attempts()}");
        }
    }

    public function failed(Throwable $cause): void
    {
        echo "$this->name failed at {$cause->getMessage()}\n";
    }
}
