"""What CaDiCaL calls while it searches: to stop, to export learnt clauses, and to import some."""

from cpython cimport array
from libcpp.vector cimport vector

cdef extern from *:
    """
    #include <atomic>
    #include <chrono>
    #include <cstdlib>
    #include <vector>
    typedef bool (*Test)(void*, int);
    typedef void (*Action)(void*, int);
    // CaDiCaL calls these through their tables of virtual methods, so the order matters.
    struct Terminator {
        std::atomic<bool> is_set{false};
        virtual ~Terminator() {}
        virtual bool terminate() { return is_set; }
    };
    struct Learner {
        int longest = 0;
        std::vector<int> clause, tokens;
        virtual ~Learner() {}
        virtual bool learning(int size) { return 0 < size && size <= longest; }
        virtual void learn(int literal) {
            clause.push_back(literal);
            if (literal) return;
            if (tokens.size() < 1 << 20) tokens.insert(tokens.end(), clause.begin(), clause.end());
            clause.clear();
        }
    };
    // The learner misses the units that probing and propagation find.
    struct UnitListener {
        Learner* learner = nullptr;
        virtual ~UnitListener() {}
        virtual void notify_fixed(int literal) { learner->learn(literal), learner->learn(0); }
    };
    // An external propagator. An observed variable is frozen, so it observes only for a moment.
    struct Importer {
        using Clock = std::chrono::steady_clock;
        bool is_lazy = false, are_reasons_forgettable = false;  // CaDiCaL's own two fields.
        void *solver = nullptr, *owner = nullptr;
        Test is_witness = nullptr;
        Action observe = nullptr, unobserve = nullptr;
        double (*on_due)(void*) = nullptr;
        Clock::time_point due;
        std::vector<int> tokens, observed;
        size_t next = 0;
        virtual ~Importer() {}
        virtual void notify_assignment(const std::vector<int>&) {}
        virtual void notify_new_decision_level() {}
        virtual void notify_backtrack(size_t) {}
        virtual bool check_found_model(const std::vector<int>&) { return true; }
        virtual int decide() { return 0; }
        virtual int propagate() { return 0; }
        virtual int reason_literal(int) { return 0; }
        virtual bool has_clause(bool& is_forgettable) {
            is_forgettable = true;
            if (next < tokens.size()) return true;
            for (int variable : observed) unobserve(solver, variable);
            observed.clear(), tokens.clear(), next = 0;
            if (Clock::now() < due) return false;
            std::chrono::duration<double> pause(on_due(owner));
            due = Clock::now() + std::chrono::duration_cast<Clock::duration>(pause);
            for (int variable : observed) observe(solver, variable);
            return !tokens.empty();
        }
        virtual int clause_literal() { return tokens[next++]; }
        // An eliminated variable would need its clauses back, which a search cannot give it.
        size_t offer(const int* start, const int* stop) {
            size_t taken = 0;
            for (const int* end = start; start < stop; start = ++end) {
                bool fits = true;
                for (; *end; end++) fits = fits && !is_witness(solver, *end);
                if (!fits) continue;
                tokens.insert(tokens.end(), start, end + 1), taken++;
                for (; start < end; start++) observed.push_back(std::abs(*start));
            }
            return taken;
        }
    };
    """
    ctypedef void* Test
    ctypedef void* Action
    cppclass Terminator:
        bint is_set
    cppclass Learner:
        int longest
        vector[int] tokens
    cppclass UnitListener:
        Learner* learner
    cppclass Importer:
        void* solver
        void* owner
        Test is_witness
        Action observe, unobserve
        double (*on_due)(void*) noexcept
        size_t offer(const int*, const int*) except +

cdef array.array NO_TOKENS = array.array("i")


cdef class Hooks:
    """Each method that is named after a hook returns its address."""

    cdef Terminator _terminator
    cdef Learner _learner
    cdef UnitListener _unit_listener
    cdef Importer _importer
    cdef object _on_due, _error

    def terminator(self):
        return <size_t>&self._terminator

    def set_interrupted(self, bint is_set):
        self._terminator.is_set = is_set

    def learner(self, int longest):
        self._learner.longest = longest
        return <size_t>&self._learner

    def unit_listener(self):
        self._unit_listener.learner = &self._learner
        return <size_t>&self._unit_listener

    def take_learnt(self):
        cdef array.array tokens = array.copy(NO_TOKENS)
        array.extend_buffer(tokens, <char*>self._learner.tokens.data(), self._learner.tokens.size())
        self._learner.tokens.clear()
        return tokens

    def importer(self, on_due, size_t solver, size_t is_witness, size_t observe, size_t unobserve):
        """`on_due` returns the seconds until its next call."""
        cdef Importer* importer = &self._importer
        self._on_due, importer.on_due = on_due, call_on_due
        importer.solver, importer.owner = <void*>solver, <void*>self
        importer.is_witness = <Test>is_witness
        importer.observe, importer.unobserve = <Action>observe, <Action>unobserve
        return <size_t>importer

    def offer(self, const int[::1] tokens):
        """Only from within `on_due`. Returns how many of the clauses the solver will take."""
        cdef Py_ssize_t count = tokens.shape[0]
        if count and tokens[count - 1]:
            raise ValueError("the last clause has no end")
        return self._importer.offer(&tokens[0], &tokens[0] + count) if count else 0

    def raise_any_error(self):
        """That of `on_due`, which has stopped the search."""
        error, self._error = self._error, None
        if error:
            raise error


cdef double call_on_due(void* owner) noexcept with gil:
    cdef Hooks hooks = <Hooks>owner
    try:
        return hooks._on_due()
    except BaseException as error:
        hooks._error, hooks._terminator.is_set = error, True
        return 1
