from benchmarks.accelerator.command import main

if __name__ == "__main__":
    main()
