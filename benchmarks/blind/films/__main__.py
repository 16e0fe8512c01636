from benchmarks.blind.films.command import main

if __name__ == "__main__":
    main()
